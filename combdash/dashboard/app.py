"""The page, assembled. A tab is built when it is first opened."""

from __future__ import annotations

import os
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import panel as pn
from tornado.process import task_id

from combdash.dashboard.frame.connecting import wait_for_browser
from combdash.dashboard.frame.sidebar import Sidebar
from combdash.dashboard.frame.status import ErrorLine, StatusLine
from combdash.dashboard.frame.top_bar import TopBar
from combdash.dashboard.state.files import PageFiles
from combdash.dashboard.state.keeping import KEPT, kept_seconds, key_for
from combdash.dashboard.state.session import address_argument
from combdash.dashboard.state.store import OPENING, Store
from combdash.dashboard.state.tasks import batched
from combdash.dashboard.state.warming import compile_kernels_meanwhile
from combdash.dashboard.widgets.layout import WRAPPING, column, row
from combdash.dashboard.widgets.view import View
from combdash.errors import InputError
from combdash.settings.model import Settings, Snapshot
from combdash.settings.recipe import from_link, with_paths

__all__ = ["Dashboard", "page"]

# The tab "Notch" is the class `NotchView` in `views/notch.py`, and so on.
TABS = ("Explore", "Data", "Notch", "Search", "Significance", "Population", "Compare", "Learn")
# Two more views share a tab with Significance, and a switch beside the tabs chooses among them.
VIEWS = (*TABS, "Walls", "Claims")
_SHARED_TAB = "Significance"
_SWITCH = {"Any echoes": _SHARED_TAB, "Walls": "Walls", "Claims": "Claims"}
# These do not show the stretch that the sidebar describes, but can open theirs in the other tabs.
_TABS_WITH_THEIR_OWN_DATA = ("Learn", "Population", "Claims")

_LATE_IMPORTS_MILLISECONDS = 300  # after loading, so that the first plot is sent before them
_NOTEBOOK_HEIGHT = 720  # pixels

_SEVERAL_PROCESSES = (
    "This server runs several processes, so a reload can lose this page's results. "
    "Start it without --num-procs."
)
_TAB_BUTTONS = """
.bk-btn {
  background: none !important; box-shadow: none !important; color: #5b6472 !important;
  border: none !important; border-bottom: 3px solid transparent !important;
  border-radius: 0 !important; font-size: 15px !important; padding: 7px 14px !important;
}
.bk-btn.bk-active { border-bottom-color: #1d4fc4 !important; color: #1d4fc4 !important; }
"""


class _TabStyles(NamedTuple):
    """The CSS of a tab's contents."""

    hidden: dict[str, str]
    shown: dict[str, str]


# The page stacks its tabs on top of each other, and a notebook shows one at a time.
_PAGE_STYLES = _TabStyles(
    hidden={"visibility": "hidden", "opacity": "0", "pointer-events": "none"},
    shown={"visibility": "visible", "opacity": "1", "pointer-events": "auto"},
)
_NOTEBOOK_STYLES = _TabStyles(hidden={"display": "none"}, shown={"display": "flex"})


class Dashboard(pn.viewable.Viewer):
    """The whole dashboard, or with `tab(name)` one view of it, for a server or a notebook.

    Args:
        settings: Those to start with. By default it opens on a simulated echo.
        data: A folder whose files the page may read, besides those that `settings` name.
    """

    def __init__(
        self,
        settings: Settings | Snapshot | None = None,
        data: str | os.PathLike[str] | None = None,
        *,
        _store: Store | None = None,
    ) -> None:
        super().__init__()
        # A notebook has no server to load scripts from, and must not need a network for them.
        offline = {"inline": True} if pn.state.curdoc is None else {}
        pn.extension("tabulator", "filedropper", "katex", **offline)
        if data is not None and not Path(data).is_dir():
            raise InputError(f"The data folder {data} does not exist.")
        self._store = _store or _new_store(settings, data)
        self._views: dict[str, View] = {}
        self._parts: dict[str, Any] = {}  # empty until the whole page is assembled

    @property
    def settings(self) -> Settings:
        """The live settings: a change here shows in the views."""
        return self._store.settings

    def tab(self, name: str) -> Any:
        """The tab of this name, such as "Explore", as a Panel layout.

        The bar that says what the data are stands above it, and the line of progress below.
        """
        store = self._store
        return pn.Column(
            TopBar(store, self._show_tab).layout,
            ErrorLine(store).layout,
            self._view(name).layout,
            StatusLine(store).layout,
        )

    def __panel__(self) -> Any:
        parts = self._parts or self._assemble("Explore", _NOTEBOOK_STYLES)
        stacked = [parts[name] for name in ("navigation", *VIEWS, "status")]
        main = pn.Column(*stacked, sizing_mode="stretch_both", min_height=_NOTEBOOK_HEIGHT)
        return pn.Column(parts["header"], pn.Row(parts["sidebar"], main))

    def _view(self, name: str) -> View:
        if name not in VIEWS:
            raise InputError(f"There is no tab {name!r}. They are {', '.join(VIEWS)}.")
        if name not in self._views:
            module = import_module(f"combdash.dashboard.views.{name.lower()}")
            view_class = getattr(module, f"{name}View")
            if name in _TABS_WITH_THEIR_OWN_DATA:
                self._views[name] = view_class(self._store, self._show_tab)
            else:
                self._views[name] = view_class(self._store)
        return self._views[name]

    def _assemble(self, tab: str, styles: _TabStyles) -> dict[str, Any]:
        """The page's parts by their names in page.html, with `tab` open."""
        store = self._store
        self._styles = styles
        self._tabs = pn.widgets.RadioButtonGroup(
            options=list(TABS),
            value=tab if tab in TABS else _SHARED_TAB,
            stylesheets=[_TAB_BUTTONS, WRAPPING],
            css_classes=["tabs"],
            margin=(2, 6),
        )
        self._switch = pn.widgets.RadioButtonGroup(
            options=_SWITCH,
            value=_SHARED_TAB if tab in TABS else tab,
            color="primary",
            variant="outline",
            css_classes=["switch"],
            align="center",
            margin=(0, 10),
        )
        self._top_bar = TopBar(store, self._show_tab)
        self._errors = ErrorLine(store)
        self._sidebar = Sidebar(store, self._top_bar.toggle_events)
        self._parts = {
            "header": self._top_bar.layout,
            "sidebar": self._sidebar.layout,
            "navigation": column(row(self._tabs, self._switch), self._errors.layout),
            "status": StatusLine(store).layout,
        }
        for name in VIEWS:
            self._parts[name] = pn.Column(styles=styles.hidden, sizing_mode="stretch_both")
        for chooser in (self._tabs, self._switch):
            chooser.param.watch(lambda _: self._switch_to(self._chosen_view), "value")
        self._switch_to(tab)
        return self._parts

    @property
    def _chosen_view(self) -> str:
        return self._switch.value if self._tabs.value == _SHARED_TAB else self._tabs.value

    def _show_tab(self, name: str) -> None:
        if not self._parts:  # a view that stands alone has no tabs
            return
        if name in _SWITCH.values():
            self._switch.value = name
            self._tabs.value = _SHARED_TAB
        else:
            self._tabs.value = name

    def _switch_to(self, tab: str) -> None:
        self._store.tab = tab
        with batched():
            self._parts[tab].objects = [self._view(tab).layout]
            for name, view in self._views.items():
                view.shown = name == tab
                styles = self._styles.shown if view.shown else self._styles.hidden
                self._parts[name].styles = {"overflow": "hidden auto", **styles}
            self._switch.visible = tab in _SWITCH.values()
            self._sidebar.show_for(tab)
            self._top_bar.subject.visible = tab not in _TABS_WITH_THEIR_OWN_DATA
            self._errors.show_for(tab)
            self._store.announce()


class _Template(pn.Template):
    """Panel's template, less two costs that Panel and Bokeh pay again for each of its parts."""

    def __repr__(self, depth: int = 0) -> str:
        return "combdash"

    def _init_doc(self, doc: Any = None, *arguments: Any, **options: Any) -> Any:
        doc = doc or pn.state.curdoc
        with doc.models.freeze():
            return super()._init_doc(doc, *arguments, **options)


def page(settings: Snapshot | None = None, data: Path | None = None) -> Any:
    """The page for one browser tab. Its address may hold `settings`, a `lesson` and its number."""
    kept_seconds()  # refuses a bad COMBDASH_KEEP_MINUTES now, and not in the thread that tidies
    key = key_for(pn.state.cookies.get("combdash", ""), address_argument("page") or "")
    kept_store = KEPT.take(key)
    app = Dashboard(settings, data or os.environ.get("COMBDASH_DATA") or None, _store=kept_store)
    store = app._store
    if kept_store is None:
        _follow_address(store)
    if task_id() is not None:  # it numbers forked servers, and each keeps only its own pages
        store.error = store.error or _SEVERAL_PROCESSES

    store.opening = True
    store.tasks.resume()
    wait_for_browser(pn.state.curdoc)
    pn.state.onload(lambda: _loaded(store))
    pn.state.on_session_destroyed(KEPT.keep(key, store))

    # Each part is a Bokeh root of its own, because any change lays out the whole of its root.
    parts = app._assemble(store.tab, _PAGE_STYLES)
    html = (files("combdash.dashboard") / "page.html").read_text("utf-8")
    template = _Template(html, items=parts)
    template.add_variable("tabs", VIEWS)
    template.add_variable("secret", key.secret)
    template.add_variable("number", key.number)
    return template


def _new_store(settings: Settings | Snapshot | None, data: str | os.PathLike[str] | None) -> Store:
    given = OPENING if settings is None else settings.snapshot()
    page_files = PageFiles(Path(data) if data else None)
    without_folders = given.replace(data=[], combine=[])
    return Store(with_paths(without_folders, page_files.grant), page_files)


def _follow_address(store: Store) -> None:
    """Open the lesson and take the settings that a link names."""
    if address_argument("lesson") is not None:
        store.tab = "Learn"
    link = address_argument("settings")
    if link is not None:
        with store.acting():
            store.adopt(from_link(link))


def _loaded(store: Store) -> None:
    store.opening = False
    store.announce()
    document = pn.state.curdoc
    if document is not None and document.session_context:
        document.add_timeout_callback(_import_the_rest, _LATE_IMPORTS_MILLISECONDS)


def _import_the_rest() -> None:
    """Prepare what the first plot need not wait for, but the first search should not either.

    No import in a thread: Panel imports from HoloViews once that has begun to load, and would fail.
    """
    import_module("combdash.dashboard.views.search")
    import_module("combdash.plots.figures.screen").warm_up()
    compile_kernels_meanwhile()
