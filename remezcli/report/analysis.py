"""What `remez analyze` prints: a report, JSON, or a spec."""

import sys
from collections.abc import Iterator, Sequence
from decimal import ROUND_DOWN
from math import floor
from typing import Any, get_args

from remezcli.analyze.recognize.bands import FoundBand
from remezcli.analyze.recognize.facts import Analysis, PhaseFound
from remezcli.analyze.recognize.plateaus import Kind
from remezcli.analyze.recognize.pulse import FoundPulse
from remezcli.analyze.recognize.pulse_spec import as_a_textbook_pulse
from remezcli.analyze.recognize.saving import Saving
from remezcli.analyze.stored import width_of
from remezcli.diagnostics import wording
from remezcli.formats.read.coefficients import WhatWasRead, format_in_words
from remezcli.formats.write.record import SCHEMA, dumps, finite, in_parts
from remezcli.implement.datapath import accumulator_bits
from remezcli.measure.decibels import in_decibels
from remezcli.measure.measurement import BandResult
from remezcli.model.choices import PulseShape
from remezcli.model.evidence import Shortest
from remezcli.model.figures import count_of_taps, counted, figure, in_seconds, rounded, span
from remezcli.model.gains import Polyline, to_decibels
from remezcli.model.notes import Note, remarks_of, warnings_of
from remezcli.model.taps import FixedPoint
from remezcli.report.layout import headed, paragraph, printable, row, table
from remezcli.report.screen import Screen
from remezcli.report.sketch import sketch
from remezcli.spec.writing import as_toml

_MOST_POINTS_SHOWN = 6
_LINES_OF_NOTES = 2  # on what was read, above the report
_SAMPLE_BITS = 16  # for the accumulator, unless the taps are wider
_PULSES = {kind: kind.replace("gaussian", "Gaussian") for kind in get_args(PulseShape)}
_TITLES = {"hilbert": "Hilbert transformer", "halfband": "half-band lowpass", "flat": "flat response"}


def show_analysis(analysis: Analysis, saving: Saving | None) -> None:
    """Print the report of `remez analyze`."""
    measured, rows = analysis.measured, []
    for band, result in zip(analysis.bands, measured.measurement.bands, strict=True):
        cells = [f"{value:.4g} dB" for value in _decibels(analysis, band, result).values() if value is not None]
        edges = span(band.edges, measured.spec.fs)
        rows.append(row(band.kind.value, edges, _gain(band, result), f"{result.deviation:.4g}", *cells))
    lines = [*_point_lines(analysis), *_headroom_lines(analysis), *([_on_saving(analysis, saving)] if saving else ())]
    if saving and (fall := saving.fall):
        depths = f"{fall.shortest_attenuation_db:.1f} dB down, and these taps are {fall.attenuation_db:.1f} dB down"
        lines.append("The shorter filter gives up a falling stopband.")
        lines.append(f"At {span(fall.edges, measured.spec.fs)} it is {depths}.")
    bands = table(rows, "band", "edges", ">gain", ">deviation", ">ripple or attenuation")
    report = [headed(measured.spec.name, *_heading_lines(analysis)), bands, paragraph(*lines)]
    screen = Screen(sys.stdout)
    room = screen.room_after(report) - _LINES_OF_NOTES
    screen.show([*report, sketch(measured.coefficients, measured.spec.fs, screen, room)])


def _heading_lines(analysis: Analysis) -> Iterator[str]:
    measured, fs = analysis.measured, analysis.measured.spec.fs
    kind = f"{analysis.phase.value} phase"
    if measured.measurement.type:
        kind += f" (type {('I', 'II', 'III', 'IV')[measured.measurement.type - 1]})"
    title = "complex " * measured.spec.is_complex + _TITLES.get(analysis.shape, analysis.shape)
    yield f"{title}, {count_of_taps(measured.taps)}, {kind}"
    if analysis.pulse:
        yield from _pulse_lines(analysis.pulse)
    if analysis.delay is not None:
        yield f"Delay: {analysis.delay:.12g} samples{in_seconds(analysis.delay, fs)}"
    elif not analysis.has_loose_limits and measured.group_delay:  # at a null it has no bound
        yield wording.on_group_delay(measured)
    yield f"Numbers: {format_in_words(measured.equivalent.number_format)}"
    unknown = "Frequencies are fractions of the sample rate; --fs gives the rate."
    yield unknown if fs == 1 else f"Sample rate: {figure(fs)}"


def _pulse_lines(pulse: FoundPulse) -> Iterator[str]:
    samples = f"{pulse.samples_per_symbol or 0:.7g} samples a symbol, span {pulse.span or 0:.4g} symbols"
    if pulse.rolloff is not None:
        yield f"Pulse: {_PULSES[pulse.kind]}, roll-off {pulse.rolloff:.7g}, {samples}"
    else:
        yield f"Pulse: {_PULSES[pulse.kind]}, BT {pulse.bandwidth:.5g} times the samples a symbol"
        if pulse.bt:
            yield f"The taps fix only that ratio. It fits BT {pulse.bt:g}, {samples}."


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
    if band.kind is Kind.CURVE or isinstance(band.phase, Polyline):  # whose deviation is not a ripple in gain
        return {}
    ripple = in_decibels(target, result.region, result.deviation)
    return {"ripple_db": ripple.value} if ripple else {}


def _point_lines(analysis: Analysis) -> Iterator[str]:
    for name, points in (("-3 dB", analysis.half_power), ("-6 dB", analysis.half_amplitude)):
        shown = [figure(point, 5, analysis.measured.spec.fs) for point in points[:_MOST_POINTS_SHOWN]]
        if len(points) > len(shown):
            shown.append(f"and {len(points) - len(shown):,} more")
        yield f"{name} at {', '.join(shown)}." if shown else f"The response has no {name} point."


def _headroom_lines(analysis: Analysis) -> Iterator[str]:
    headroom, taps = analysis.headroom, analysis.measured.equivalent
    peak_db = round(to_decibels(headroom.peak_gain), 2) + 0.0  # which is not −0.00
    yield f"The peak gain is {peak_db:+.2f} dB, and the sum of |taps| is {headroom.sum_abs:.5g}."
    if analysis.measured.spec.is_complex:
        yield f"Each of I and Q can reach {headroom.worst_gain:.5g} times the full scale of the input's I and Q."
    if headroom.bits:
        bits, safe = counted(headroom.bits, "bit"), rounded(1 / headroom.worst_gain, 4, ROUND_DOWN)
        yield f"The output needs {bits} of headroom, or an input under {safe:.4g} of full scale."
    else:
        yield "The output needs no headroom: it cannot exceed the input's full scale."
    if taps.lsb:
        yield "With {}-bit samples, the accumulator needs {} bits.".format(*_word_lengths(analysis))


def _word_lengths(analysis: Analysis) -> tuple[int, int]:
    """Give the bits of a sample beside integer taps, and those of the accumulator."""
    (stage,) = analysis.measured.chain
    assert stage.quantization
    sample_bits = max(width_of(analysis.measured.equivalent), _SAMPLE_BITS)
    return sample_bits, accumulator_bits(stage, sample_bits, stage.quantization.frac_bits)


def _on_saving(analysis: Analysis, saving: Saving) -> str:
    length, shortest = analysis.measured.taps, saving.shortest
    has = count_of_taps(length)
    if analysis.pulse:
        return f"{has}. No shorter filter is offered: one that met only these limits need not keep the pulse's shape."
    if analysis.has_loose_limits:
        return f"{has}. These limits are too loose to say how many the response needs."
    if not saving.searched:
        return f"{has}, too many to search here for fewer. To search, design the spec that --spec prints."
    if shortest is None or shortest.taps >= length:
        if shortest and shortest.shortest is Shortest.PROVEN:
            how = " with linear phase" if shortest.spec.is_complex else ""
            return f"{has}. Proven: no shorter {wording.filters_searched(shortest)} meets these limits{how}."
        kind = "half-band filter" if analysis.shape == "halfband" else "filter"
        return f"{has}; no shorter {kind} was found that meets these limits."
    if saving.is_dearer:
        return f"{has}, some of them zero. The shortest for these limits has {shortest.taps}, and more multiplies."
    how = ", as a half-band filter" if analysis.shape == "halfband" else ""
    if analysis.phase in (PhaseFound.MAXIMUM, PhaseFound.NONLINEAR):
        how = ", with linear phase"
    if analysis.measured.equivalent.lsb:
        how += f", in {shortest.quantization.bits} bits" if shortest.quantization else ", before rounding to integers"
    return f"{has}; {shortest.taps} would do for these limits{how}."


def as_json(analysis: Analysis, saving: Saving | None, notes: Sequence[Note]) -> str:
    """Give the same as JSON."""
    measured, taps = analysis.measured, analysis.measured.equivalent
    shortest = None if saving is None else saving.shortest
    record: dict[str, Any] = {
        "schema": SCHEMA,
        "name": measured.spec.name,
        "fs": measured.spec.fs,
        "taps": measured.taps,
        "type": measured.measurement.type,
        "shape": analysis.shape,
        "pulse": analysis.pulse and analysis.pulse._asdict(),
        "phase": analysis.phase.value,
        "delay": analysis.delay,
        "number_format": format_in_words(taps.number_format),
        **in_parts("coefficients", measured.coefficients, float),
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
        "falling_stopband": saving.fall._asdict() if saving and saving.fall else None,
    }
    if isinstance(taps.number_format, FixedPoint):
        words = dict(zip(("sample_bits", "accumulator_bits"), _word_lengths(analysis), strict=True))
        record["quantization"] = {"bits": width_of(taps), "frac_bits": taps.number_format.frac_bits, **words}
    if textbook := as_a_textbook_pulse(analysis):
        record["pulse_spec"] = textbook.keys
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
    limits = analysis.limits
    if textbook := as_a_textbook_pulse(analysis):
        limits, comments[0] = textbook.keys, f"The pulse that {count_of_taps(analysis.measured.taps)} were found to be."
        if "rolloff" in limits["pulse"]:
            isi_db = floor(textbook.isi_db)
            comments.append(f"For a lower stopband with as little interference, add isi_db = {isi_db} to [pulse].")
    elif analysis.pulse:
        comments.append(
            f"They are a {_PULSES[analysis.pulse.kind]} pulse, whose shape a design from this spec need not keep."
        )
    if any(band.phase for band in analysis.bands):
        comments.append("phase_deg holds their phase. A design is far quicker without that key and any delay.")
    elif analysis.phase in (PhaseFound.MAXIMUM, PhaseFound.NONLINEAR):
        comments.append(f"They have {analysis.phase.value} phase, and this spec holds only their magnitude.")
    return "".join(f"# {printable(comment)}\n" for comment in comments) + as_toml(limits)
