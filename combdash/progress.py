"""How a long computation reports its progress, and learns that it has been cancelled."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from threading import Event

from combdash.errors import Cancelled

__all__ = ["COMPILING_LOG", "IMPORTANT", "SILENT", "Progress"]

IMPORTANT = " …"  # ends a message that the command line prints on a line of its own
# The logger that names each kernel as its compiling starts. Kernels have no `Progress` to tell.
COMPILING_LOG = "combdash.compiling"


@dataclass(frozen=True)
class Progress:
    """The link from a running computation to whoever watches it.

    Args:
        report: Called as `report(fraction, message)`, with the share of the work that is done,
            from 0 to 1, and a few words on the present step. By default nothing is reported.
        cancel: Set this from another thread to stop the work, which then raises `Cancelled`.
    """

    report: Callable[[float, str], None] | None = None
    cancel: Event | None = None

    def check(self) -> None:
        """Raise `Cancelled` if the work has been cancelled."""
        if self.cancel is not None and self.cancel.is_set():
            raise Cancelled

    def update(self, fraction: float, message: str) -> None:
        """Report that `fraction` of the work is done, or raise `Cancelled`."""
        self.check()
        if self.report is not None:
            self.report(min(max(fraction, 0.0), 1.0), message)

    def announce(self, message: str) -> None:
        """Report a message that a log must not pass over, as it may the usual updates."""
        self.update(0, f"{message}{IMPORTANT}")

    def part(self, start: float, stop: float, prefix: str = "") -> Progress:
        """The progress of one step, which fills the fractions `start` to `stop` of the whole.

        `prefix` is put before each of the step's messages.
        """

        def report_step(fraction: float, message: str) -> None:
            self.update(start + fraction * (stop - start), prefix + message)

        return replace(self, report=report_step)

    def quiet(self) -> Progress:
        """A progress that is cancelled with this one, but reports nothing."""
        return replace(self, report=None)


SILENT = Progress()  # for work that nobody watches or cancels
