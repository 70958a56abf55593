"""Work on every core, with results in order."""

import os
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from remezcli.errors import SolverError

Result = TypeVar("Result")
_MOST_WORKERS = 61  # on Windows, ProcessPoolExecutor refuses more


@contextmanager
def in_parallel(work: Callable[[str], Result], items: Sequence[str], jobs: int | None) -> Iterator[Iterator[Result]]:
    """Do the work on each item in up to `jobs` processes, and give the results in order."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    workers = min(jobs or cores, len(items), _MOST_WORKERS)
    if workers <= 1:
        yield map(work, items)
        return
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
    from multiprocessing import active_children

    with ProcessPoolExecutor(workers, initializer=_leave_signals_to_the_parent) as pool:
        try:
            futures = [pool.submit(work, item) for item in items]
            yield (future.result() for future in futures)
        except BrokenProcessPool:
            raise SolverError("a worker process was killed, perhaps for lack of memory. Try --jobs 1") from None
        except BaseException:
            for worker in active_children():
                worker.terminate()
            raise


def _leave_signals_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
