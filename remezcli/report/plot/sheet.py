"""A sheet of panels, as a figure or the bytes of a picture. It needs no display."""

from __future__ import annotations

import io
import os
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from remezcli.design.result import Assessment
from remezcli.diagnostics.wording import describe, describe_chain
from remezcli.errors import bad_file, missing_extra
from remezcli.report.messages import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from remezcli.design.bank import Bank
    from remezcli.report.plot.traces import Traces

_Drawing = tuple[Callable[[Any, Any], None], Any]  # a panel, and the traces that it takes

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
    """Give the format that a path names, or refuse it if that is unknown or Matplotlib is missing."""
    extension = os.path.splitext(path)[1].lower().lstrip(".")
    if extension not in _UNDATED:
        raise bad_file(path, "the extension names no picture format. Use .png, .svg or .pdf")
    _need_matplotlib()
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
    _need_matplotlib()
    from matplotlib.figure import Figure

    from remezcli.report.plot.panels import MISS

    drawings = _panels(result, extras) if isinstance(result, Assessment) else _panels_of_a_bank(result, extras)
    rows = -(-len(drawings) // 2)
    with _styled():
        sheet = Figure(figsize=(11, 0.5 + 3.3 * rows), dpi=110, layout="constrained")
        for number, (panel, traces) in enumerate(drawings, 1):
            panel(sheet.add_subplot(rows, 2, number), traces)
        sheet.suptitle(_title(result), color="black" if result.met else MISS, fontsize=11)
    return sheet


def _need_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise missing_extra("plotting", "matplotlib", "plot")


@contextmanager
def _styled() -> Iterator[None]:
    from matplotlib import style

    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _traces(result: Assessment) -> Traces:
    from remezcli.report.plot.phased import PhasedTraces
    from remezcli.report.plot.traces import Traces

    return (PhasedTraces if result.target.structure.complex_error else Traces)(result)


def _panels(result: Assessment, extras: Collection[str]) -> list[_Drawing]:
    from remezcli.report.plot import equaliser, eye, panels, phased, stages

    first = [*panels.DEFAULT]
    if result.target.pulse:
        first = [*eye.PULSE_PANELS]
    elif result.stages:
        first = [*stages.CHAIN_PANELS]
    elif result.target.structure.complex_error:  # whose group delay is always drawn
        first, extras = [*phased.DEFAULT], set(extras) - {"group_delay"}
    elif result.target.is_equaliser:
        first = [*equaliser.EQUALISER_PANELS]
    traces = _traces(result)
    return [(panel, traces) for panel in (*first, *panels.named(extras))]


def _panels_of_a_bank(bank: Bank[Assessment], extras: Collection[str]) -> list[_Drawing]:
    """Overlay the members. Any further panels are of the worst."""
    from remezcli.report.plot import panels
    from remezcli.report.plot.bank import BANK_PANELS, MOST_DRAWN

    last, worst = len(bank.members) - 1, bank.worst
    spaced = {round(step * last / (MOST_DRAWN - 1)) for step in range(MOST_DRAWN)}
    drawn = [_traces(each) for number, each in enumerate(bank.members) if number in spaced or each is worst]
    more = panels.named(set(extras) - {"group_delay"})
    return [*((panel, drawn) for panel in BANK_PANELS), *((panel, _traces(worst)) for panel in more)]


def _title(result: Assessment | Bank[Assessment]) -> str:
    first = result.members[0]
    description = describe_chain(first) if first.stages else describe(first.target, first.measurement)
    if result.spec.bank:
        description = f"a bank of {len(result.members):,}, each {'' if first.stages else 'of '}{description}"
    title = f"{printable(result.spec.name)[:60]}: {description}"
    if not result.met:
        return f"{title}; MISSES its spec"
    return f"{title}; meets its limits" if result.spec.sets_any_limit else title
