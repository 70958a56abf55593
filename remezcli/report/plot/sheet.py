"""A sheet of panels, as a figure or the bytes of a picture. It needs no display."""

import io
import os
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any

from remezcli.design.bank import Bank
from remezcli.design.result import Assessment
from remezcli.diagnostics.wording import describe, describe_chain
from remezcli.errors import bad_file, missing_extra
from remezcli.report.layout import printable

try:
    from matplotlib import style
    from matplotlib.figure import Figure
except ImportError:
    raise missing_extra("plotting", "matplotlib", "plot") from None

from remezcli.report.plot import bank, equaliser, panels
from remezcli.report.plot.stages import stages
from remezcli.report.plot.traces import Traces

MOST_TAPS_FOR_ZEROS = 2048  # they are the eigenvalues of a matrix this size
_MOST_DRAWN = 33  # of a bank's members, evenly spaced, besides the worst: more would only fill the picture in
_EXTRA = {
    "iterations": (panels.iteration_errors, panels.convergence),
    "zeros": (panels.zeros,),
    "group_delay": (panels.delay,),
}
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
    """Give the format that a path names, or refuse it if that is unknown."""
    extension = os.path.splitext(path)[1].lower().lstrip(".")
    if extension not in _UNDATED:
        raise bad_file(path, "the extension names no picture format. Use .png, .svg or .pdf")
    return extension


def picture(result: Assessment | Bank[Assessment], path: str, extras: Collection[str] = ()) -> bytes:
    """Give `figure` in the format that a path names."""
    kind, content = picture_format(path), io.BytesIO()
    with _styled():
        figure(result, extras).savefig(content, format=kind, metadata=_UNDATED[kind])
    return content.getvalue()


def figure(result: Assessment | Bank[Assessment], extras: Collection[str] = ()) -> Figure:
    """Draw a filter or a bank. `extras` name further panels of a filter: "zeros", "group_delay", "iterations"."""
    if "zeros" in extras and result.taps > MOST_TAPS_FOR_ZEROS:
        raise bad_file("--zeros", f"zeros are found for at most {MOST_TAPS_FOR_ZEROS:,} taps. Leave the flag out")
    drawings = _drawings(result, extras)
    rows = -(-len(drawings) // 2)
    with _styled():
        sheet = Figure(figsize=(11, 0.5 + 3.3 * rows), dpi=110, layout="constrained")
        for number, (panel, traces) in enumerate(drawings.items(), 1):
            panel(sheet.add_subplot(rows, 2, number), traces)
        sheet.suptitle(_title(result), color="black" if result.met else panels.MISS, fontsize=11)
    return sheet


@contextmanager
def _styled() -> Iterator[None]:
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _drawings(result: Assessment | Bank[Assessment], extras: Collection[str]) -> dict[Callable[..., None], Any]:
    """Choose the panels, each with the traces that it takes. A bank's further panels are of its worst member."""
    more = [panel for name, each in _EXTRA.items() if name in extras for panel in each]
    if isinstance(result, Assessment):
        return dict.fromkeys([*_usual_panels(result), *more], Traces(result))
    last, worst = len(result.members) - 1, result.worst
    spaced = {round(step * last / (_MOST_DRAWN - 1)) for step in range(_MOST_DRAWN)}
    drawn = [Traces(each) for number, each in enumerate(result.members) if number in spaced or each is worst]
    overlaid = dict.fromkeys([bank.magnitude, bank.weighted_error, bank.impulse_response, bank.delay], drawn)
    return {**overlaid, **{panel: Traces(worst) for panel in more if panel is not panels.delay}}


def _usual_panels(result: Assessment) -> list[Callable[..., None]]:
    if result.target.pulse:
        return [panels.magnitude, panels.eye, panels.weighted_error, panels.impulse_response]
    if result.stages:
        return [panels.magnitude, panels.passband, stages, panels.impulse_response]
    plain = [panels.magnitude, panels.passband, panels.weighted_error, panels.impulse_response]
    if result.target.structure.complex_error:
        return [*plain, panels.phase_error, panels.delay]
    if result.target.is_equaliser:
        return [equaliser.responses, equaliser.error, panels.impulse_response, equaliser.decay]
    return plain


def _title(result: Assessment | Bank[Assessment]) -> str:
    first = result.members[0]
    description = describe_chain(first) if first.stages else describe(first.target, first.measurement)
    if result.spec.bank:
        description = f"a bank of {len(result.members):,}, each {'' if first.stages else 'of '}{description}"
    title = f"{printable(result.spec.name)[:60]}: {description}"
    if not result.met:
        return f"{title}; MISSES its spec"
    return f"{title}; meets its limits" if result.spec.sets_any_limit else title
