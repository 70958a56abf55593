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
    is_whole_program = not atexit._ncallbacks()  # else a host, such as a coverage tool, has work to do at exit
    try:
        from remezcli.cli.app import run

        status = run(sys.argv[1:])
    except KeyboardInterrupt:
        status = 128 + signal.SIGINT
    if is_whole_program:  # `run` has flushed the output, and freeing every module would take a tenth of a short run
        atexit._run_exitfuncs()
        os._exit(status)
    sys.exit(status)
