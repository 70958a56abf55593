"""Replacing output files whole: all of them, or none."""

import errno
import os
import re
import shutil
import stat
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import BinaryIO, NamedTuple

from remezcli.errors import bad_file

STANDARD_OUTPUT = "-"


class Streamed(NamedTuple):
    """Content that is too long to hold at once."""

    pieces: Iterable[bytes]
    header: Callable[[], bytes]  # afterwards, this is written over the start of a file; a pipe goes without


def _pieces(content: bytes | Streamed) -> Iterable[bytes]:
    return content.pieces if isinstance(content, Streamed) else [content]


def check_outputs(paths: Sequence[str], inputs: Iterable[str]) -> None:
    """Refuse, before any work is done, an output that could not be written or that would destroy an input."""
    protected = {_identity(0 if path == "-" else path) for path in inputs} - {None}
    seen = set()
    for path in paths:
        target = path if _is_stream(path) else os.path.realpath(path)
        if target in seen:
            raise bad_file(path, "named as an output twice. Give each output a name of its own")
        seen.add(target)
        if _is_stream(path):
            continue
        folder = os.path.dirname(target)
        if _identity(path) in protected:
            raise bad_file(path, "this output is an input too (the spec itself, or a file it reads). Name another")
        if os.path.isdir(target) or path.endswith(os.sep):
            raise bad_file(path, "this output is a folder. Name a file in it")
        if not os.path.isdir(folder):
            raise bad_file(path, f"cannot write it, as there is no folder {os.path.dirname(path)}. Create that first")
        if not os.access(folder, os.W_OK) or (os.path.exists(target) and not os.access(target, os.W_OK)):
            raise bad_file(path, "cannot write it: permission denied. Make it writable, or name another file")


def _identity(path: str | int) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def _descriptor(path: str) -> int | None:
    """Find the open file of this process that a name such as /dev/stdout stands for."""
    match = re.fullmatch(r"/(?:dev|proc/self)/fd/(\d{1,9})", path)
    return int(match[1]) if match else {STANDARD_OUTPUT: 1, "/dev/stdout": 1, "/dev/stderr": 2}.get(path)


def _is_stream(path: str) -> bool:
    """A device or a pipe, which has to be written in place."""
    is_special = os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
    return is_special or _descriptor(path) is not None


def write_all(contents: Mapping[str, bytes | Streamed]) -> None:
    """Each file is written beside its target and renamed over it; a failure or an interrupt undoes every rename."""
    streams = [path for path in contents if _is_stream(path)]
    staged = {path: _Replacement(path) for path in contents if path not in streams}
    path = ""
    try:
        for path, replacement in staged.items():
            replacement.stage(contents[path])
        for path in streams:
            _write_stream(path, _pieces(contents[path]))
        for path in staged:
            staged[path].commit()
    except BaseException as error:
        for replacement in staged.values():
            replacement.undo()
        if isinstance(error, OSError) and not isinstance(error, BrokenPipeError):
            problem = f"cannot write it: {error.strerror}. No file was changed; fix that, or write elsewhere"
            raise bad_file("standard output" if path == STANDARD_OUTPUT else path, problem) from None
        raise
    finally:
        for replacement in staged.values():
            replacement.tidy()


def _write_stream(path: str, pieces: Iterable[bytes]) -> None:
    """Open it once for all the pieces: the reader of a named pipe takes a close for the end."""
    with _opened(path) as stream:
        for piece in pieces:
            left = memoryview(piece)
            while left:  # a pipe that closes midway takes part of a write without an error
                left = left[stream.write(left) :]
            stream.flush()


def _opened(path: str) -> AbstractContextManager[BinaryIO]:
    descriptor = _descriptor(path)
    if descriptor is None:
        return open(path, "ab")
    if descriptor != 1:
        # To open the name again would give a position of its own, and the shell's next write would land on ours.
        return open(descriptor, "wb", closefd=False)
    if sys.stdout is None:
        raise OSError(errno.EBADF, "it is closed")
    sys.stdout.flush()
    return nullcontext(sys.stdout.buffer)


class _Replacement:
    def __init__(self, path: str) -> None:
        self._target = os.path.realpath(path)
        stem = os.path.join(os.path.dirname(self._target), f".remez-{os.urandom(6).hex()}")
        self._new, self._old = f"{stem}.new", f"{stem}.old"
        self._existed = os.path.exists(self._target)
        self._committing = False

    def stage(self, content: bytes | Streamed) -> None:
        with open(self._new, "xb") as file:
            file.writelines(_pieces(content))
            if isinstance(content, Streamed):
                file.seek(0)
                file.write(content.header())
        if self._existed:
            os.chmod(self._new, stat.S_IMODE(os.stat(self._target).st_mode))
            try:
                os.link(self._target, self._old)
            except OSError:  # a file system without hard links
                shutil.copy2(self._target, self._old)

    def commit(self) -> None:
        self._committing = True
        os.replace(self._new, self._target)

    def undo(self) -> None:
        if self._committing and not os.path.exists(self._new):
            with suppress(OSError):
                os.replace(self._old, self._target) if self._existed else os.unlink(self._target)

    def tidy(self) -> None:
        for path in (self._new, self._old):
            with suppress(OSError):
                os.unlink(path)
