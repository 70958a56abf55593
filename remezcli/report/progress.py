"""Progress in long work: a spinner on a terminal, and in a log a line now and then."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from threading import Event, Thread
from time import monotonic

from remezcli.design.job import Options
from remezcli.model.arrays import Array
from remezcli.report.layout import printable
from remezcli.report.messages import say
from remezcli.solvers.loop import Iteration

_QUIET_SECONDS = 0.4
_FIRST_LINE_SECONDS, _SECONDS_A_LINE = 2.0, 10.0  # in a log


class _Activity:
    def __init__(self, doing: str) -> None:
        self.announce(doing)

    def announce(self, doing: str) -> None:
        self._doing, self._detail, self._count = printable(doing), "", 0

    def watch(self, iteration: Iteration, series: Callable[[], Array]) -> None:
        self._count += 1
        self._detail = f": iteration {self._count}, within {100 * iteration.gap:.3g}% of the optimum"

    def __rich__(self) -> str:
        return self._doing + self._detail

    __str__ = __rich__


@contextmanager
def progress(shown: bool = True, doing: str = "reading the spec") -> Iterator[Options]:
    """Give options whose callbacks say what is being done. That is shown once the work has taken a moment."""
    if not shown or sys.stderr is None:
        yield Options()
        return
    activity, finished = _Activity(doing), Event()
    thread = Thread(target=_spin if sys.stderr.isatty() else _log, args=(activity, finished))
    thread.start()
    try:
        yield Options(announce=activity.announce, watch=activity.watch)
    finally:
        finished.set()
        thread.join()


def _spin(activity: _Activity, finished: Event) -> None:
    if not finished.wait(_QUIET_SECONDS):
        from rich.console import Console

        with Console(stderr=True, markup=False, emoji=False, highlight=False).status(activity):
            finished.wait()


def _log(activity: _Activity, finished: Event) -> None:
    started, pause = monotonic(), _FIRST_LINE_SECONDS
    with suppress(OSError):  # which the command's own next message will meet, and report
        while not finished.wait(pause):
            say("working", f"{activity}, after {monotonic() - started:.0f} s")
            pause = _SECONDS_A_LINE
