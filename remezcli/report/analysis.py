"""What `remez analyze` prints: a report, JSON, or a spec."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from remezcli.design import wording
from remezcli.design.analysis.bands import FoundBand
from remezcli.design.analysis.facts import Analysis, PhaseFound
from remezcli.design.analysis.limits import width_of
from remezcli.design.analysis.plateaus import Kind
from remezcli.formats.read.notes import WhatWasRead, format_in_words
from remezcli.formats.write.record import SCHEMA, dumps, finite
from remezcli.measure.measurement import BandResult
from remezcli.model.datapath import accumulator_bits
from remezcli.model.evidence import Shortest
from remezcli.model.figures import count_of_taps, figure, span
from remezcli.model.gains import to_decibels
from remezcli.model.notes import Note, remarks_of, warnings_of
from remezcli.model.taps import FixedPoint
from remezcli.report.messages import printable
from remezcli.spec.writing import as_toml

if TYPE_CHECKING:
    from rich.table import Table

    from remezcli.design.analysis.saving import Saving

_WIDEST_SKETCH = 100
_MOST_POINTS_SHOWN = 6
_SAMPLE_BITS = 16  # for the accumulator, unless the taps are wider
_TITLES = {"hilbert": "Hilbert transformer", "halfband": "half-band lowpass", "flat": "flat response"}


def show_analysis(analysis: Analysis, saving: Saving | None) -> None:
    from rich.console import Console
    from rich.text import Text

    measured = analysis.measured
    console = Console(highlight=False, markup=False, emoji=False)
    console.print(Text.assemble((printable(measured.spec.name), "bold"), ": ", "\n".join(_heading_lines(analysis))))
    if console.is_terminal and not console.options.ascii_only:
        from remezcli.report.sketch import sketch

        console.print()
        console.print(sketch(measured.coefficients, measured.spec.fs, min(console.width, _WIDEST_SKETCH)))
    lines = [*_point_lines(analysis), *_headroom_lines(analysis)]
    if saving is not None:
        lines.append(_on_saving(analysis, saving))
    for part in (_band_table(analysis), Text("\n".join(lines))):
        console.print()
        console.print(part)


def _heading_lines(analysis: Analysis) -> Iterator[str]:
    from remezcli.report.terminal import in_seconds, on_group_delay

    measured, fs = analysis.measured, analysis.measured.spec.fs
    kind = f"{analysis.phase.value} phase"
    if measured.measurement.type:
        kind += f" (type {('I', 'II', 'III', 'IV')[measured.measurement.type - 1]})"
    yield f"{_TITLES.get(analysis.shape, analysis.shape)}, {count_of_taps(measured.taps)}, {kind}"
    if analysis.delay is not None:
        yield f"Delay: {analysis.delay:.12g} samples{in_seconds(analysis.delay, fs)}"
    elif not analysis.has_loose_limits and (delay := measured.group_delay):  # at a null it has no bound
        yield on_group_delay(delay, fs)
    yield f"Numbers: {format_in_words(measured.filter.number_format)}"
    yield "Frequencies are fractions of the sample rate; --fs gives the rate." if fs == 1 else f"Sample rate: {fs:.12g}"


def _band_table(analysis: Analysis) -> Table:
    from remezcli.report.grid import add_row, grid

    table = grid("band", "edges", ">gain", ">deviation", ">ripple or attenuation")
    for band, result in zip(analysis.bands, analysis.measured.measurement.bands, strict=True):
        cells = [f"{value:.4g} dB" for value in _decibels(analysis, band, result).values() if value is not None]
        add_row(table, band.kind.value, span(band.edges), _gain(band, result), f"{result.deviation:.4g}", *cells)
    return table


def _gain(band: FoundBand, result: BandResult) -> str:
    if band.kind is Kind.CURVE:
        return f"{result.region.gain_marks.min():.3g} to {result.region.gain_marks.max():.3g}"
    (value,) = band.gain.as_keys().values()
    return f"{value:.7g}"


def _decibels(analysis: Analysis, band: FoundBand, result: BandResult) -> dict[str, float | None]:
    """Give a band's ripple, or its attenuation from the largest gain of any band."""
    target = analysis.measured.target
    if band.kind is Kind.STOP:
        return {"attenuation_db": finite(-to_decibels(result.deviation / target.largest_gain))}
    ripple = wording.in_decibels(target, result.region, result.deviation) if band.kind is not Kind.CURVE else None
    return {"ripple_db": ripple.value} if ripple else {}


def _point_lines(analysis: Analysis) -> Iterator[str]:
    for name, points in (("-3 dB", analysis.half_power), ("-6 dB", analysis.half_amplitude)):
        shown = [figure(float(f"{point:.5g}")) for point in points[:_MOST_POINTS_SHOWN]]
        if len(points) > len(shown):
            shown.append(f"and {len(points) - len(shown):,} more")
        yield f"{name} at {', '.join(shown)}." if shown else f"The response has no {name} point."


def _headroom_lines(analysis: Analysis) -> Iterator[str]:
    headroom, taps = analysis.headroom, analysis.measured.filter
    peak_db = round(to_decibels(headroom.peak_gain), 2) + 0.0  # which is not −0.00
    yield f"The peak gain is {peak_db:+.2f} dB, and the sum of |taps| is {headroom.sum_abs:.5g}."
    if headroom.bits:
        bits = "1 bit" if headroom.bits == 1 else f"{headroom.bits} bits"
        yield f"The output needs {bits} of headroom, or an input under {1 / headroom.sum_abs:.4g} of full scale."
    else:
        yield "The output needs no headroom: it cannot exceed the input's full scale."
    if taps.step:
        bits_in = _sample_bits(analysis)
        yield f"With {bits_in}-bit samples, the accumulator needs {_accumulator_bits(analysis)} bits."


def _sample_bits(analysis: Analysis) -> int:
    return max(width_of(analysis.measured.filter), _SAMPLE_BITS)


def _accumulator_bits(analysis: Analysis) -> int:
    (stage,) = analysis.measured.chain
    assert stage.quantization
    return accumulator_bits(stage, _sample_bits(analysis), stage.quantization.frac_bits)


def _on_saving(analysis: Analysis, saving: Saving) -> str:
    length, shortest = analysis.measured.taps, saving.shortest
    has = count_of_taps(length)
    if analysis.has_loose_limits:
        return f"{has}. These limits are too loose to say how many the response needs."
    if not saving.searched:
        return f"{has}, too many to search here for fewer. To search, design the spec that --spec prints."
    if shortest is None or shortest.taps >= length:
        if shortest and shortest.shortest is Shortest.PROVEN:
            return f"{has}. Proven: no shorter {wording.filters_searched(shortest)} meets these limits."
        return f"{has}; no shorter filter was found that meets these limits."
    how = ""
    if analysis.phase in (PhaseFound.MAXIMUM, PhaseFound.NONLINEAR):
        how = ", with linear phase"
    if "quantize" in analysis.limits:
        how += f", in {shortest.quantization.bits} bits" if shortest.quantization else ", before rounding to integers"
    return f"{has}; {shortest.taps} would do for these limits{how}."


def as_json(analysis: Analysis, saving: Saving | None, notes: Sequence[Note]) -> str:
    measured, taps = analysis.measured, analysis.measured.filter
    shortest = None if saving is None else saving.shortest
    record: dict[str, Any] = {
        "schema": SCHEMA,
        "name": measured.spec.name,
        "fs": measured.spec.fs,
        "taps": measured.taps,
        "type": measured.measurement.type,
        "shape": analysis.shape,
        "phase": analysis.phase.value,
        "delay": analysis.delay,
        "number_format": format_in_words(taps.number_format),
        "coefficients": measured.coefficients.tolist(),
        "bands": [
            {"kind": band.kind.value, "edges": band.edges, **band.gain.as_keys(), "deviation": result.deviation}
            | _decibels(analysis, band, result)
            for band, result in zip(analysis.bands, measured.measurement.bands, strict=True)
        ],
        "minus_3_db": analysis.half_power,
        "minus_6_db": analysis.half_amplitude,
        "peak_gain": analysis.headroom.peak_gain,
        "sum_abs": analysis.headroom.sum_abs,
        "headroom_bits": analysis.headroom.bits,
        "shortest_taps": shortest.taps if shortest else None,
    }
    if isinstance(taps.number_format, FixedPoint):
        record["quantization"] = {
            "bits": width_of(taps),
            "frac_bits": taps.number_format.frac_bits,
            "sample_bits": _sample_bits(analysis),
            "accumulator_bits": _accumulator_bits(analysis),
        }
    if delay := measured.group_delay:
        record["group_delay"] = delay._asdict()
    for read in (note for note in notes if isinstance(note, WhatWasRead)):
        record["read"] = {"form": read.form, "array": read.array or None, "lines": read.lines, "count": read.count}
    record |= {"warnings": list(warnings_of(notes)), "notes": list(remarks_of(notes)), "spec": analysis.limits}
    return dumps(record)


def as_spec(analysis: Analysis, check_command: str) -> str:
    """Give the limits as TOML, under a comment that says what they are."""
    comments = [
        f"The limits that {count_of_taps(analysis.measured.taps)} were measured to meet, rounded outward.",
        "To guard those taps:",
        f"  {check_command}",
    ]
    if analysis.phase in (PhaseFound.MAXIMUM, PhaseFound.NONLINEAR):
        comments.append(f"They have {analysis.phase.value} phase, and this spec holds only their magnitude.")
    return "".join(f"# {printable(comment)}\n" for comment in comments) + as_toml(analysis.limits)
