"""The `remez` command."""

from __future__ import annotations

import atexit
import gc
import os
import signal
import sys
from typing import NoReturn

_THREAD_SETTINGS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def main() -> NoReturn:
    # A design is too small a job for threads, and under `make -j` they would fight over the cores.
    for setting in _THREAD_SETTINGS:
        os.environ.setdefault(setting, "1")
    gc.set_threshold(500_000)  # collecting among the objects that imports make is a tenth of a short run
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    status: int | None = None

    @atexit.register  # the first to be registered is the last to run
    def leave_without_teardown() -> None:
        """`run` has flushed the output, and freeing every module would take a tenth of a short run."""
        if status is not None:
            os._exit(status)

    try:
        from remezcli.cli.app import run

        status = run(sys.argv[1:])
    except KeyboardInterrupt:
        status = 128 + signal.SIGINT
    sys.exit(status)
