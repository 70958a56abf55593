"""The `remez` command."""

import gc
import os
import signal
import sys
from typing import NoReturn

_THREAD_SETTINGS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_OBJECTS_BETWEEN_COLLECTIONS = 200_000  # more than the imports make, none of which is garbage


def main() -> NoReturn:
    """Run the command on the process's arguments, and exit with its status."""
    # A design is too small a job for threads, and under `make -j` they would fight over the cores.
    for setting in _THREAD_SETTINGS:
        os.environ.setdefault(setting, "1")
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        from remezcli.cli.app import run

        sys.exit(run(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    finally:
        gc.freeze()  # or the interpreter collects every module as it exits
