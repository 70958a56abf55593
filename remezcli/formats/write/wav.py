"""An impulse response as a WAV file. The standard library's `wave` handles no floats."""

from __future__ import annotations

import struct

from remezcli.design.result import Design

_FLOAT = 3  # the format tag of IEEE floats


def _chunk(tag: bytes, body: bytes) -> bytes:
    return tag + struct.pack("<I", len(body)) + body


def impulse_response(design: Design) -> bytes:
    rate = int(design.spec.fs)
    layout = _chunk(b"fmt ", struct.pack("<HHIIHHH", _FLOAT, 1, rate, 4 * rate, 4, 32, 0))
    count = _chunk(b"fact", struct.pack("<I", design.taps))
    return _chunk(b"RIFF", b"WAVE" + layout + count + _chunk(b"data", design.coefficients.astype("<f4").tobytes()))
