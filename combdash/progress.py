"""How long work reports on itself and learns that it should stop."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from threading import Event

from combdash.errors import Cancelled

__all__ = ["IMPORTANT", "SILENT", "Progress"]

IMPORTANT = " …"  # ends a message that is worth a line of its own


@dataclass(frozen=True)
class Progress:
    """Calls `report(fraction, message)`, and raises `Cancelled` once `cancel` is set."""

    report: Callable[[float, str], None] | None = None
    cancel: Event | None = None

    def check(self) -> None:
        if self.cancel is not None and self.cancel.is_set():
            raise Cancelled

    def update(self, fraction: float, message: str) -> None:
        self.check()
        if self.report is not None:
            self.report(min(max(fraction, 0.0), 1.0), message)

    def announce(self, message: str) -> None:
        """A report that a log must not pass over."""
        self.update(0, f"{message}{IMPORTANT}")

    def part(self, start: float, stop: float, prefix: str = "") -> Progress:
        """The progress of one step, which fills `start` to `stop` of the whole."""
        return replace(
            self,
            report=lambda done, message: self.update(
                start + done * (stop - start), prefix + message
            ),
        )

    def quiet(self) -> Progress:
        """The same cancel switch, without the reports."""
        return replace(self, report=None)


SILENT = Progress()
