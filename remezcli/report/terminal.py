"""The report of one design."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from remezcli.design import findings
from remezcli.design.result import Design
from remezcli.measure.measurement import BandResult, GapResult
from remezcli.model.gains import Slope, to_decibels
from remezcli.report.grid import add_row, grid
from remezcli.report.messages import printable
from remezcli.spec.model import Band, Spec

_FIRST_ITERATIONS, _LAST_ITERATIONS = 3, 7
_MOST_BANDS = 24
_MOST_LENGTHS = 12
_SLOWEST_RATE_IN_HERTZ = 100  # below this, fs is taken for a normalised rate, and a delay in seconds means nothing


def show_design(design: Design) -> None:
    console = Console(stderr=True, highlight=False, markup=False, emoji=False)
    parts = [_heading(design), _iterations(design), _bands(design), _quantization(design), _proof(design)]
    if console.is_terminal and not console.options.ascii_only:
        from remezcli.report.sketch import sketch

        parts.insert(2, sketch(design, min(console.width, 100)))
    for part in filter(None, parts):
        console.print(part)
        console.print()


def _heading(design: Design) -> Text:
    spec, measured = design.spec, design.as_written
    lines = [f": {findings.describe(spec, measured)}"]
    if measured.type and spec.fs >= _SLOWEST_RATE_IN_HERTZ:
        lines[0] += f" ({_duration((design.taps - 1) / 2 / spec.fs)})"
    if delay := design.group_delay:
        seconds = f" ({_duration(delay.mean / spec.fs)})" * (spec.fs >= _SLOWEST_RATE_IN_HERTZ)
        spread = f"{delay.least:.1f} to {delay.most:.1f} samples"
        lines.append(f"Group delay in the passband: {spread}, mean {delay.mean:.1f}{seconds}")
    if spec.factor:
        used = int(np.count_nonzero(design.coefficients))
        lines.append(f"{used} multiplies a sample, or {(used + 1) // 2} folded; the centre tap is 1/{spec.factor}")
    if design.edge_found is not None:
        lines.append(f"Edge found: {design.edge_found:.12g}")
    if design.lengths_tried:
        nearest = sorted(design.lengths_tried, key=lambda trial: abs(trial.taps - design.taps))[:_MOST_LENGTHS]
        missed, met = ([str(trial.taps) for trial in sorted(nearest) if trial.met == meets] for meets in (False, True))
        groups = [f"{', '.join(taps)} ({word})" for taps, word in ((missed, "missed"), (met, "met")) if taps]
        more = len(design.lengths_tried) - len(nearest)
        lines.append(f"Lengths tried: {'; '.join(groups + [f'{more} more'] * (more > 0))}")
    return Text.assemble((printable(spec.name), "bold"), "\n".join(lines))


def _duration(seconds: float) -> str:
    scale, unit = next((each for each in ((1, "s"), (1e3, "ms"), (1e6, "us")) if seconds * each[0] >= 1), (1e9, "ns"))
    return f"{seconds * scale:.4g} {unit}"


def _iterations(design: Design) -> Table | None:
    steps = design.iterations
    table = grid(">iteration", ">levelled error", ">largest error", ">gap", ">points moved")
    for number, step in enumerate(steps, 1):
        if (
            number <= _FIRST_ITERATIONS + (len(steps) == _FIRST_ITERATIONS + _LAST_ITERATIONS + 1)
            or number > len(steps) - _LAST_ITERATIONS
        ):
            add_row(table, number, f"{step.levelled:.7g}", f"{step.largest:.7g}", f"{step.gap:.1e}", step.moved)
        elif number == _FIRST_ITERATIONS + 1:
            add_row(table, "...")
    return table if steps else None


def _bands(design: Design) -> RenderableType:
    spec, measured = design.spec, design.as_written
    table = grid("band", "edges", ">gain", ">asked", ">reached", ">margin")
    rows: list[BandResult | GapResult] = [*measured.bands, *measured.transitions]
    if len(measured.bands) > _MOST_BANDS:
        rows = [*sorted(measured.bands, key=lambda each: (each.met, -each.weighted_error))[:_MOST_BANDS]]
        table.caption = f"The {_MOST_BANDS} worst of {len(measured.bands)} bands; the JSON output has them all."
    for row in sorted(rows, key=lambda each: each.edges):
        if isinstance(row, BandResult):
            add_row(table, *_band_cells(spec, row), style="" if row.met else "red")
            continue
        style = "yellow" if row.has_peak else "dim"
        add_row(
            table, "gap", findings.span(row.edges), "", "", f"peak {round(row.peak_db, 2) + 0.0:+.2f} dB", style=style
        )
        if row.constraint:
            add_row(table, *_band_cells(spec, row.constraint), style="dim" if row.constraint.met else "red")
    for point in measured.points:
        cells = (f"{point.gain:.6g}", "exact", f"{abs(point.reached - point.gain):.2g}", "" if point.met else "MISS")
        add_row(table, "point", findings.figure(point.frequency), *cells, style="" if point.met else "red")
    return table


def _band_cells(spec: Spec, result: BandResult) -> Sequence[str]:
    def both_ways(deviation: float) -> str:
        decibels = findings.in_decibels(spec, result.band, deviation)
        return f"{deviation:.5g}" + (f"\n{decibels[0]:.4g} dB" if decibels else "")

    band, limit = result.band, result.limit
    asked, margin = "", ""
    if limit is not None:
        asked, spare = both_ways(limit), 1 - result.deviation / limit
        margin = f"{100 * spare:+.3g}%\n{-to_decibels(1 - spare):+.3g} dB" + ("" if result.met else " MISS")
    elif band.weight:
        asked = "weight " + "\nto ".join(f"{weight:.5g}" for weight in dict.fromkeys(band.weight))
    return (
        printable(findings.title(band)),
        findings.span(result.edges),
        _gain(spec, band),
        asked,
        both_ways(result.deviation),
        margin,
    )


def _gain(spec: Spec, band: Band) -> str:
    if band.flat_gain is not None:
        return f"{band.flat_gain:.5g}"
    if isinstance(band.gain, Slope):
        return f"slope {band.gain.per_radian:.4g}"
    start, end = band.gain_at(band.edges, spec.fs)
    return f"{start:.4g}\nto {end:.4g}"


def _quantization(design: Design) -> RenderableType | None:
    quantization = design.quantization
    if quantization is None:
        return None
    errors = {"unquantised": design.unquantized_measurement.weighted_error, "rounded": quantization.rounded_error}
    errors |= {"optimised": design.weighted_error} if quantization.method == "optimize" else {}
    table = grid(f"{quantization.bits} bits, {quantization.frac_bits} fractional", *(f">{name}" for name in errors))
    add_row(table, "weighted error", *(f"{error:.5g}" for error in errors.values()))
    if errors["unquantised"]:
        costs = [to_decibels(error / errors["unquantised"]) for error in errors.values()]
        add_row(table, "cost", "", *(f"{cost:.2f} dB" for cost in costs[1:]))
    return table


def _proof(design: Design) -> Text:
    return Text("\n".join(_proof_lines(design)))


def _proof_lines(design: Design) -> Iterator[str]:
    measured, optimum = design.as_written, design.unquantized_measurement
    single = " as float32" * (measured is design.float32_measurement)
    yield f"Weighted error {measured.weighted_error:.6g}{single}, {findings.distance(design, measured)}."
    if design.lower_bound:
        evidence = "the squared magnitude" if design.spec.phase == "minimum" else "the linear program's dual"
        if optimum.alternations_needed:
            evidence = f"{optimum.alternations} alternations ({optimum.alternations_needed} needed)"
        named = {"extra-ripple": ": an extra-ripple design", "maximal-ripple": ": a maximal-ripple design"}
        yield f"Lower bound {design.lower_bound:.6g}, from {evidence}{named.get(optimum.ripple_class or '', '')}."
    if design.spec.solver.algorithm not in ("auto", "lp") and (seen := design.iterations[-1].largest):
        cost = max(100 * (optimum.weighted_error / seen - 1), 0)
        yield f"On its grid {design.spec.solver.algorithm} saw {seen:.6g}; between the points it is {cost:.3g}% more."
    line = f"Sum of |taps| {np.abs(design.coefficients).sum():.5g}"
    if quantization := design.quantization:
        bits = quantization.bits
        line += f"; {bits}-bit samples need a {quantization.accumulator_bits(bits)}-bit accumulator"
    yield line + "."
