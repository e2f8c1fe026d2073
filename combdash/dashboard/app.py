"""The page, assembled. A tab is built when it is first opened."""

from __future__ import annotations

import os
from importlib import import_module
from pathlib import Path
from typing import Any

import panel as pn

from combdash.dashboard.header import Header
from combdash.dashboard.shelf import Shelf
from combdash.dashboard.sidebar import Sidebar
from combdash.dashboard.status import Errors, Status
from combdash.dashboard.store import OPENING, Store
from combdash.dashboard.view import View
from combdash.errors import InputError
from combdash.settings.model import Settings, Snapshot
from combdash.settings.recipe import from_link, with_paths

__all__ = ["Dashboard", "page"]

TABS = ("Explore", "Data", "Notch", "Search", "Significance", "Compare", "Learn")
_TAB_STYLE = """
.bk-btn {
  background: none !important; box-shadow: none !important; color: #5b6472 !important;
  border: none !important; border-bottom: 3px solid transparent !important;
  border-radius: 0 !important; font-size: 15px !important; padding: 7px 16px !important;
}
.bk-btn.bk-active { border-bottom-color: #1d4fc4 !important; color: #1d4fc4 !important; }
"""


class Dashboard(pn.viewable.Viewer):
    """The whole app, or with `tab(name)` one view of it, for a server or a notebook.

    The page can read the files that `settings` name, and those in the folder `data`.
    """

    def __init__(
        self,
        settings: Settings | Snapshot | None = None,
        data: str | os.PathLike[str] | None = None,
    ) -> None:
        super().__init__()
        pn.extension("tabulator", "filedropper", "katex")
        if data is not None and not Path(data).is_dir():
            raise InputError(f"The data folder {data} does not exist.")
        given = OPENING if settings is None else settings.snapshot()
        shelf = Shelf(Path(data) if data else None)
        self._store = Store(with_paths(given, shelf.grant), shelf)
        self._views: dict[str, View] = {}
        self._layout: Any = None

    @property
    def settings(self) -> Settings:
        """The live settings: a change here shows in the views."""
        return self._store.settings

    def tab(self, name: str) -> View:
        if name not in TABS:
            raise InputError(f"There is no tab {name!r}. They are {', '.join(TABS)}.")
        if name not in self._views:
            module = import_module(f"combdash.dashboard.views.{name.lower()}")
            extra = (self._show,) if name == "Learn" else ()
            self._views[name] = getattr(module, f"{name}View")(self._store, *extra)
        return self._views[name]

    def _show(self, name: str) -> None:
        if self._layout is not None:
            self._tabs.value = name

    def _switch(self, *_: Any) -> None:
        name = self._tabs.value
        view = self.tab(name)
        for title, holder in self._holders.items():
            holder.visible = title == name
            if title in self._views:
                self._views[title].layout.visible = title == name
        self._holders[name].objects = [view.layout]
        self._sidebar.show_for(name)
        self._header.subject.visible = name != "Learn"  # the lessons have data of their own
        self._errors.layout.visible = name != "Learn"
        self._store.announce()

    def _assemble(self, tab: str) -> Any:
        store, fill = self._store, {"sizing_mode": "stretch_both", "min_height": 0}
        self._tabs = pn.widgets.RadioButtonGroup(
            options=list(TABS),
            value=tab,
            stylesheets=[_TAB_STYLE],
            css_classes=["tabs"],
            margin=(2, 6),
        )
        self._header, self._sidebar, self._errors = (
            Header(store, self._show),
            Sidebar(store),
            Errors(store),
        )
        scrolling = {"overflow-y": "auto", "overflow-x": "hidden"}
        self._holders = {name: pn.Column(styles=scrolling, visible=False, **fill) for name in TABS}
        main = pn.Column(
            self._tabs, self._errors.layout, *self._holders.values(), Status(store).layout, **fill
        )
        self._tabs.param.watch(self._switch, "value")
        self._switch()
        body = pn.Row(self._sidebar.layout, main, **fill)
        return pn.Column(self._header.layout, body, sizing_mode="stretch_both", min_height=600)

    def __panel__(self) -> Any:
        self._layout = self._layout or self._assemble("Explore")
        return self._layout


def page(settings: Snapshot | None = None, data: Path | None = None) -> Any:
    """One browser tab's page. Its address may hold `settings` or a `lesson`."""
    folder = data or os.environ.get("COMBDASH_DATA") or None
    app, asked = Dashboard(settings, folder), pn.state.session_args
    store = app._store
    if "settings" in asked:
        with store.acting():
            store.adopt(from_link(asked["settings"][0].decode(errors="replace")))
    pn.state.on_session_destroyed(lambda _: store.close())
    app._layout = app._assemble("Learn" if "lesson" in asked else "Explore")
    app._layout.styles = {"height": "100vh", "overflow": "hidden"}
    return app._layout
