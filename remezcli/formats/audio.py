"""Audio files and streams, read with libsndfile.

A program that writes WAV to a pipe cannot go back to fill in its length, and libsndfile would take the placeholder for
one. So for plain WAV it reads the header, and then decodes the bytes that follow as they come.
"""

import io
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, BinaryIO

from remezcli.errors import SpecError, bad_file
from remezcli.model.arrays import Array

_WAV = re.compile(rb"(?:RIFF|RIFX|RF64)....WAVE", re.S)
_OTHER_AUDIO = re.compile(rb"fLaC|OggS|caff\0|\.snd\0|riff\x2e\x91|FORM....AIF[FC]|ID3[\2-\4]", re.S)
SAMPLE_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32, "FLOAT": 32, "DOUBLE": 64}
_UNRECOGNISED = 1  # libsndfile's SF_ERR_UNRECOGNISED_FORMAT
_LONGEST_HEADER = 1 << 26  # bytes: a header may hold a picture

Blocks = Callable[[int], Iterator[Array]]  # given the most frames in one; each has a row for each frame


class _Header(io.BytesIO):
    """The start of a stream. It claims to have no end, so that libsndfile gives the length that the header states."""

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        return super().seek(1 << 62) if whence == io.SEEK_END else super().seek(offset, whence)


def is_audio(head: bytes) -> bool:
    """Tell an audio file by its first bytes, without loading libsndfile."""
    return bool(_WAV.match(head) or _OTHER_AUDIO.match(head))


def is_rarer_audio(head: bytes) -> bool:
    """Ask libsndfile whether it knows how these bytes begin. It takes some text for MP3, so give it none."""
    try:
        import soundfile
    except OSError:
        return False
    try:
        soundfile.SoundFile(io.BytesIO(head)).close()
    except soundfile.LibsndfileError as error:
        return bool(error.code != _UNRECOGNISED)
    return True


def cut_short(file: str) -> SpecError:
    """Give the error for a file that holds fewer samples than it says."""
    return bad_file(file, "it ends before its last sample does. Was it cut short? Write it again")


def open_audio(stream: io.BufferedReader, file: str) -> tuple[Any, Blocks]:
    """Give a `SoundFile` with the facts of a file's or a pipe's header, and then its samples. Full scale is 1."""
    try:
        import soundfile  # it loads libsndfile, which only audio needs
    except OSError:
        raise bad_file(file, "reading audio needs libsndfile. Install it with the system's package manager") from None

    while _WAV.match(head := stream.peek()):
        try:
            with soundfile.SoundFile(header := _Header(head)) as sound:
                if sound.subtype not in SAMPLE_BITS:
                    break
                return sound, partial(_wav_blocks, sound, stream.read(header.tell()), stream, file)
        except soundfile.LibsndfileError as error:
            stream = io.BufferedReader(stream, 2 * len(head))  # to look twice as far
            if not len(head) < len(stream.peek()) <= _LONGEST_HEADER:
                raise _damaged(file, error) from None
    return _compressed(stream, file)


def _damaged(file: str, error: Any) -> SpecError:
    return bad_file(file, f"this audio file is cut short or damaged ({error.error_string.rstrip('.')}). Write it again")


def _stated_size(sound: Any, header: bytes, frame_bytes: int) -> int | None:
    """Give the bytes of samples, or None for a placeholder: 0, or a number just under 2^31 or 2^32."""
    size: int = sound.frames * frame_bytes
    if size == 0:  # which is the truth only if the file's own size counts other chunks after it
        return 0 if len(header) < int.from_bytes(header[4:8], "little") < 0x7FFF0000 else None
    is_placeholder = 0x7FFE0000 <= size <= 0x80000000 or size >= 0xFFFE0000
    return None if is_placeholder and sound.format != "RF64" else size


def _wav_blocks(sound: Any, header: bytes, stream: io.BufferedReader, file: str, frames: int) -> Iterator[Array]:
    """Decode the samples that follow the header, so many `frames` at a time."""
    import soundfile

    frame_bytes = sound.channels * SAMPLE_BITS[sound.subtype] // 8
    size, done = _stated_size(sound, header, frame_bytes), 0
    layout = {"channels": sound.channels, "samplerate": sound.samplerate, "subtype": sound.subtype}
    endian = "BIG" if header.startswith(b"RIFX") else "LITTLE"
    decode = partial(soundfile.read, always_2d=True, format="RAW", endian=endian, **layout)
    # libsndfile calls back into Python for its bytes, where an interrupt would pass for their end. Only the main
    # thread is interrupted.
    with ThreadPoolExecutor(1) as thread:
        while piece := stream.read(frames * frame_bytes if size is None else min(frames * frame_bytes, size - done)):
            done += len(piece)
            # RIFF pads samples of odd length with a zero. As an 8-bit sample that would be negative full scale.
            if size is None and done % 2 == 0 and (done - 1) % frame_bytes == 0 and not stream.peek():
                piece = piece.removesuffix(b"\0")
            if len(piece) % frame_bytes:
                raise cut_short(file)
            if piece:
                yield thread.submit(decode, io.BytesIO(piece)).result()[0]
    if size and done < size:
        raise cut_short(file)


def _compressed(stream: BinaryIO, file: str) -> tuple[Any, Blocks]:
    """Read any other kind of file, from a copy on disk: its decoder may seek."""
    import soundfile

    try:
        with stream, tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(stream, copy)
            copy.seek(0)
            sound = soundfile.SoundFile(os.dup(copy.fileno()))
    except soundfile.LibsndfileError as error:
        raise _damaged(file, error) from None
    # Only its log says that it found fewer bytes than were stated. A size of ten digits may be a pipe's placeholder.
    if re.search(r"(?:data|SSND) : [1-9]\d{0,8} \(should be", sound.extra_info):
        raise cut_short(file)

    def blocks(frames: int) -> Iterator[Array]:
        try:
            with sound:
                while len(block := sound.read(frames, always_2d=True)):
                    yield block
        except soundfile.LibsndfileError as error:
            raise _damaged(file, error) from None

    return sound, blocks
