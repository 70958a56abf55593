"""A sheet of panels, as the bytes of a picture. It needs no display."""

from __future__ import annotations

import io
import os
import warnings
from collections.abc import Collection
from importlib.util import find_spec

from remezcli.design.result import Assessment
from remezcli.design.wording import describe, describe_chain
from remezcli.errors import bad_file, missing_extra
from remezcli.report.messages import printable

MOST_TAPS_FOR_ZEROS = 2048  # they are the eigenvalues of a matrix this size
_UNDATED: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_STYLE = {
    "font.size": 9,
    "axes.grid": True,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.alpha": 0.25,
    "lines.linewidth": 1.0,
    "legend.fontsize": 8,
    "svg.hashsalt": "remez",
    "text.parse_math": False,
}


def picture_format(path: str) -> str:
    extension = os.path.splitext(path)[1].lower().lstrip(".")
    if extension not in _UNDATED:
        raise bad_file(path, "the extension names no picture format. Use .png, .svg or .pdf")
    if find_spec("matplotlib") is None:
        raise missing_extra("plotting", "matplotlib", "plot")
    return extension


def picture(result: Assessment, path: str, extras: Collection[str] = ()) -> bytes:
    """Draw a filter. `extras` name further panels: "zeros", "group_delay", "iterations"."""
    kind = picture_format(path)
    if "zeros" in extras and result.taps > MOST_TAPS_FOR_ZEROS:
        raise bad_file("--zeros", f"zeros are found for at most {MOST_TAPS_FOR_ZEROS:,} taps. Leave the flag out")
    from matplotlib import style
    from matplotlib.figure import Figure

    from remezcli.report.plot import panels, phased
    from remezcli.report.plot.traces import Traces

    first, traces_of = [*panels.DEFAULT], Traces
    if result.stages:
        from remezcli.report.plot.stages import CHAIN_PANELS

        first = [*CHAIN_PANELS]
    elif result.target.structure.complex_error:  # whose group delay is always drawn
        first, traces_of, extras = [*phased.DEFAULT], phased.PhasedTraces, set(extras) - {"group_delay"}
    chosen = [*first, *(panel for name, each in panels.EXTRA.items() if name in extras for panel in each)]
    rows, traces, content = -(-len(chosen) // 2), traces_of(result), io.BytesIO()
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(11, 0.5 + 3.3 * rows), dpi=110, layout="constrained")
        for number, panel in enumerate(chosen, 1):
            panel(figure.add_subplot(rows, 2, number), traces)
        figure.suptitle(_title(result), color="black" if result.met else panels.MISS, fontsize=11)
        figure.savefig(content, format=kind, metadata=_UNDATED[kind])
    return content.getvalue()


def _title(result: Assessment) -> str:
    description = describe_chain(result) if result.stages else describe(result.target, result.measurement)
    title = f"{printable(result.spec.name)[:60]}: {description}"
    if not result.met:
        return f"{title}; MISSES its spec"
    return f"{title}; meets its limits" if result.target.has_limits else title
