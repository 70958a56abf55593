"""The magnitude response in block characters."""

import numpy as np
from rich.console import Console
from rich.text import Text

from remezcli.model.arrays import Array
from remezcli.model.figures import figure

MOST_ROWS, WIDEST = 8, 100
_BLOCKS = " ▁▂▃▄▅▆▇█"
_MARGIN = 9


def sketch(taps: Array, fs: float, console: Console, room: int = MOST_ROWS) -> Text | None:
    """Draw the magnitude, if there is a terminal with the room. Each column is as tall as its highest peak."""
    if not console.is_terminal or console.options.ascii_only or (rows := min(room, MOST_ROWS)) < MOST_ROWS // 2:
        return None
    columns = max(min(console.width, WIDEST) - _MARGIN, 16)
    per_column = 1 << max(3, (8 * len(taps) // columns).bit_length())
    if np.iscomplexobj(taps):
        start, magnitude = figure(-fs / 2, fs=fs), np.abs(np.fft.fftshift(np.fft.fft(taps, columns * per_column)))
    else:
        start, magnitude = "0", np.abs(np.fft.rfft(taps, 2 * columns * per_column))[:-1]
    decibels = 20 * np.log10(np.maximum(magnitude.reshape(columns, per_column).max(axis=1), 1e-30))
    top = float(np.ceil(decibels.max() - 0.5))
    bottom = top - 20 * np.ceil((top - max(decibels.min(), top - 300) + 10) / 20)
    eighths = np.rint((decibels - bottom) / (top - bottom) * 8 * rows).astype(int)
    text = Text(no_wrap=True)
    for row in reversed(range(rows)):
        label = {rows - 1: top, rows // 2 - 1: (top + bottom) / 2, 0: bottom + (top - bottom) / rows}.get(row)
        text.append(("" if label is None else f"{label + 0:.0f} dB ").rjust(_MARGIN), "dim")
        text.append("".join(_BLOCKS[height] for height in np.clip(eighths - 8 * row, 0, 8)) + "\n", "cyan")
    return text.append(" " * _MARGIN + start + figure(fs / 2, fs=fs).rjust(columns - len(start)), "dim")
