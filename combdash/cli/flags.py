"""Each verb's flags. Those for settings are made from the settings' own declarations."""

from __future__ import annotations

from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from combdash.settings.groups import Declared

__all__ = [
    "for_constrain",
    "for_events",
    "for_inspect",
    "for_population",
    "for_reproduce",
    "for_samples_of_one_event",
    "for_search",
    "for_serve",
]

# What `inspect` can read a file as. Each is named as the setting that takes such a file.
_FILE_KINDS = ("strain", "posterior", "catalog", "lines", "waveform", "psd", "model")


def _whole_number(low: int, high: int) -> Callable[[str], int]:
    """An argparse type for a whole number from `low` to `high`."""

    def whole_number(text: str) -> int:
        if not (text.isdecimal() and low <= int(text) <= high):
            raise ArgumentTypeError(f"give a whole number from {low} to {high}")
        return int(text)

    return whole_number


def _flag_options(declared: Declared) -> dict[str, Any]:
    """The argparse options of a setting's flag. Its words stay text, for the setting to read."""
    import param

    from combdash.settings.kinds import Files, ModelChoice, as_text

    setting = declared.parameter
    options: dict[str, Any] = {
        "default": SUPPRESS,  # a flag that is not given must not override a recipe
        "metavar": declared.unit.upper().split(" ")[0] or "X",
        "help": f"{setting.label}: {setting.doc}",
    }
    if setting.default not in (None, "", []):
        options["help"] += f" (default: {as_text(setting.default)})"
    if isinstance(setting, param.List):
        options.update(nargs="+", action="extend")
    if isinstance(setting, Files):
        options["metavar"] = "FILE"
    if isinstance(setting, param.Selector):
        choices = [str(choice) for choice in setting.objects if choice is not None]
        options["metavar"] = "|".join(choices)
        if isinstance(setting.default, bool):  # a switch, which the bare flag turns on
            options.update(nargs="?", const=True)
    if isinstance(setting, ModelChoice):  # its last choice stands for a path
        options["metavar"] = options["metavar"].replace("|file", "|FILE")
    return options


def _add_settings(
    parser: ArgumentParser, *, without_groups: Sequence[str] = (), hidden: Collection[str] = ()
) -> None:
    """Add the recipe, and a flag for each setting. The page's own comb never has flags.

    The `hidden` settings are left out of the help, but are taken, so that the result can say why
    they have no effect.
    """
    from combdash.settings.model import DECLARED

    parser.add_argument(
        "recipe", nargs="?", type=Path, metavar="RECIPE.toml", help="flags override it"
    )
    sections: dict[str, Any] = {}
    for name, declared in DECLARED.items():
        if declared.group == "comb" or declared.group in without_groups:
            continue
        if declared.group not in sections:
            sections[declared.group] = parser.add_argument_group(declared.group)
        flag = "--" + name.replace("_", "-")
        options = _flag_options(declared)
        if name in hidden:
            options["help"] = SUPPRESS
        sections[declared.group].add_argument(flag, **options)


def _add_search_settings(parser: ArgumentParser, *, without_groups: Sequence[str]) -> None:
    """The same, for a verb that searches freely and tests no model."""
    from combdash.settings.model import names_in

    _add_settings(parser, without_groups=without_groups, hidden=names_in("theory"))


def _add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON value and nothing else")


def _add_outputs(parser: ArgumentParser) -> None:
    _add_json(parser)
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="write a result folder, with a report"
    )


def _add_workers(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--workers", type=_whole_number(1, 1024), metavar="N", help="cores to use (default: all)")
    add("--scheduler", metavar="ADDRESS", help="run the samples on a dask.distributed cluster")


def for_serve(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--port",
        type=_whole_number(0, 65535),
        help="by default 5006, or a free one if that is taken",
    )
    add("--address", default="127.0.0.1", help="to listen on (default: this machine only)")
    add(
        "--origin",
        action="append",
        default=[],
        metavar="HOST:PORT",
        help="a name that others open it by",
    )
    add(
        "--data",
        dest="folder",  # `data` would be taken for the setting of that name
        type=Path,
        metavar="DIR",
        help="the only folder that the page can read",
    )
    add("--no-browser", action="store_true", help="do not open a browser")
    _add_settings(parser, without_groups=["population", "output"])


def for_inspect(parser: ArgumentParser) -> None:
    _add_json(parser)
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE")
    add("--kind", choices=_FILE_KINDS, help="what to read them as (default: whatever each is)")


def for_events(parser: ArgumentParser) -> None:
    _add_json(parser)
    add = parser.add_argument
    add("containing", nargs="?", default="", metavar="TEXT", help="a part of the name")
    add("--catalog", nargs=1, default=[], metavar="FILE", help="GWOSC's CSV export, in its place")
    add("--refresh", action="store_true", help="fetch the table again")

    add_filter = parser.add_argument_group("which events").add_argument
    add_filter("--min-snr", type=float, metavar="X", help="of the merger")
    add_filter("--min-mass", type=float, metavar="M", help="of the remnant, in the detector frame")
    add_filter("--max-mass", type=float, metavar="M")
    add_filter("--run", nargs="+", default=[], choices=["O1", "O2", "O3", "O4"], type=str.upper)


def for_search(parser: ArgumentParser) -> None:
    _add_outputs(parser)
    _add_search_settings(parser, without_groups=["significance", "population"])


def for_samples_of_one_event(parser: ArgumentParser) -> None:
    """The flags of a verb that searches many noise samples for one event."""
    _add_outputs(parser)
    _add_workers(parser)
    _add_search_settings(parser, without_groups=["population"])


def for_population(parser: ArgumentParser) -> None:
    _add_outputs(parser)
    _add_workers(parser)
    _add_search_settings(parser, without_groups=["event"])


def for_constrain(parser: ArgumentParser) -> None:
    from combdash.settings.verbs import NEVER_READ_FOR_A_MODEL

    _add_outputs(parser)
    _add_workers(parser)
    _add_settings(parser, hidden=NEVER_READ_FOR_A_MODEL)


def for_reproduce(parser: ArgumentParser) -> None:
    _add_outputs(parser)
    _add_workers(parser)
    count = _whole_number(1, 100_000)
    add = parser.add_argument
    add(
        "--only",
        nargs="+",
        metavar="NAME",
        help="some of the paper's studies (default: all of them); the claims ada, holdom, gw190521 "
        "and gw170817; or the recipe of your own claim",
    )
    add(
        "--strain",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="the events' files, in place of GWOSC",
    )
    add("--data", nargs="+", default=[], metavar="DIR", help="folders that hold such files")
    add("--catalog", nargs=1, metavar="FILE", help="GWOSC's table, for a claim that needs it")
    add(
        "--samples", type=count, metavar="N", help="in each background (default: 500, or a claim's)"
    )
    add("--draws", type=count, metavar="N", help="injections (default: up to 100, or a claim's)")
    add("--seed", type=_whole_number(0, 2**32 - 1), metavar="N", help="(default: 0)")
    add("--figures", choices=["pdf", "svg", "png"], default="pdf", help="(default: pdf)")
