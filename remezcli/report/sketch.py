"""The magnitude response in block characters."""

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.figures import figure
from remezcli.report.layout import Section, Statement, paragraph
from remezcli.report.screen import Screen

_MOST_ROWS, _WIDEST = 8, 100
_BLOCKS = " ▁▂▃▄▅▆▇█"
_MARGIN = 9


def sketch(taps: Array, fs: float, screen: Screen, room: int) -> Section:
    """Draw the magnitude, if there is a terminal with the room. Each column is as tall as its highest peak."""
    rows = min(room - 2, _MOST_ROWS)  # beside its axis and a blank line
    if not screen.is_terminal or not screen.stream.encoding.lower().startswith("utf") or rows < _MOST_ROWS // 2:
        return paragraph()
    columns = min(screen.width, _WIDEST) - _MARGIN
    per_column = 1 << max(3, (8 * len(taps) // columns).bit_length())
    if np.iscomplexobj(taps):
        start, magnitude = figure(-fs / 2, fs=fs), np.abs(np.fft.fftshift(np.fft.fft(taps, columns * per_column)))
    else:
        start, magnitude = "0", np.abs(np.fft.rfft(taps, 2 * columns * per_column))[:-1]
    decibels = 20 * np.log10(np.maximum(magnitude.reshape(columns, per_column).max(axis=1), 1e-30))
    top = float(np.ceil(decibels.max() - 0.5))
    bottom = top - 20 * np.ceil((top - max(decibels.min(), top - 300) + 10) / 20)
    eighths = np.rint((decibels - bottom) / (top - bottom) * 8 * rows).astype(int)
    lines = []
    for row in reversed(range(rows)):
        level = {rows - 1: top, rows // 2 - 1: (top + bottom) / 2, 0: bottom + (top - bottom) / rows}.get(row)
        label = "" if level is None else f"{level + 0:.0f} dB "
        lines.append(label.rjust(_MARGIN) + "".join(_BLOCKS[height] for height in np.clip(eighths - 8 * row, 0, 8)))
    lines.append(" " * _MARGIN + start + figure(fs / 2, fs=fs).rjust(columns - len(start)))
    return paragraph(*(Statement(text, style="cyan") for text in lines))
