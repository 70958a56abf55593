"""The report of one design: the filter, its bands and the verdict, and then how it was found."""

import io
import sys
from collections.abc import Iterator
from math import ceil

import numpy as np

from remezcli.design.bank import Bank
from remezcli.design.result import Design
from remezcli.diagnostics import wording
from remezcli.model.budget import Memory
from remezcli.model.chain import multiplies_per_input
from remezcli.model.evidence import Evidence, Shortest
from remezcli.model.figures import counted, figure, in_full, in_seconds
from remezcli.model.gains import to_decibels
from remezcli.report.band_table import band_table, member_table, phase_table
from remezcli.report.chain import chain_parts, on_plans
from remezcli.report.layout import Section, Statement, Topic, headed, paragraph, remarks, row, table
from remezcli.report.screen import Screen
from remezcli.report.sketch import sketch

_EVIDENCE = {
    Evidence.DUALITY: "the solver's multipliers, checked",
    Evidence.LEAST_SQUARES: "a least-squares solve by the measurement",
    Evidence.SQUARED_MAGNITUDE: "the squared magnitude",
}
_LEAST_SPARE_DB = 0.001  # a limit that the design uses up has less


def show_design(result: Design | Bank[Design], said: Section, verbose: bool) -> None:
    """Print the report to standard error, with `said` last. A terminal with the room gets a sketch too."""
    screen = Screen(sys.stderr, verbose)
    report = _report(result, verbose) if isinstance(result, Design) else _bank_report(result, verbose)
    parts = screen.fitted([*report, said])
    if isinstance(result, Design):
        parts.insert(-1, sketch(result.coefficients, result.equivalent_fs, screen, screen.room_after(parts)))
    screen.show(parts)


def as_text(design: Design, verbose: bool) -> str:
    """Give a design's report as plain text, with its notes, warnings and misses."""
    said = remarks(design.notes, design.warnings, map(Statement, wording.every_miss(design)), design.advice)
    return Screen(io.StringIO()).text([*_report(design, verbose), paragraph(*said)])


def _report(design: Design, verbose: bool) -> list[Section]:
    taps = None if design.chain[-1].ratio else design.written_coefficients / design.gain_scale
    details = [*_quantization_lines(design), *_running_lines(design, verbose)]
    lines = [*_verdict_lines(design), *(Statement(text, Topic.DETAIL) for text in details), *_solver_lines(design)]
    description, *results = _heading_lines(design)
    return [
        headed(design.spec.name, description, *(Statement(text, Topic.RESULT) for text in results), *_edges(design)),
        band_table(design.target, design.as_written, taps, verbose),
        paragraph(*lines, *(_proof_lines(design) if verbose else ())),
        phase_table(design),
        *(chain_parts(design, verbose) if design.stages else ()),
        *([_iterations(design)] if verbose else ()),
    ]


def _bank_report(bank: Bank[Design], verbose: bool) -> list[Section]:
    """Lay out a bank's report, with the bands of its worst member."""
    first, worst = bank.members[0], bank.worst
    bits = f", in {first.tap_bits} bits, {first.frac_bits} fractional" if first.rounding else ""
    each = f"Each: {wording.describe(first.target, first.as_written)}"
    missed = sum(not member.met for member in bank.members)
    standing = f", of which {missed:,} missed" if missed else ""
    cost = _on_cost(max(bank.members, key=lambda member: multiplies_per_input(member.chain)), bank.memory)
    whose = f"These are the bands of the worst, {worst.spec.member}."
    return [
        headed(bank.spec.name, f"a bank of {len(bank.members):,}{bits}{standing}", each, whose),
        band_table(worst.target, worst.as_written, worst.written_coefficients, verbose),
        paragraph(_on_limits(worst), cost, *_on_length(worst, bank.shortest), *_solver_lines(worst)),
        member_table(bank),
    ]


def _heading_lines(design: Design) -> Iterator[str]:
    target, measured = design.target, design.as_written
    middle, fs = (design.taps - 1) / 2, design.equivalent_fs
    time = in_seconds(middle, fs) if measured.type else ""
    yield wording.describe_chain(design) if design.stages else wording.describe(target, measured) + time
    if measured.type and design.stages:
        yield f"Linear phase, delay {middle * design.spec.fs / fs:.6g} input samples{time}"
    if design.group_delay:
        yield wording.on_group_delay(design)
    if (factor := target.structure.nyquist_factor) and not design.stages and not design.spec.minimizes_adders:
        yield f"The centre tap is {design.gain_scale:.7g}/{factor}"
    if pulse := target.pulse:
        partner = {"ideal": "after the ideal pulse", "twin": "after its twin"}[pulse.partner]
        seen = "at its own output" if pulse.shape == "raised-cosine" else partner
        symbol = f"{pulse.samples_per_symbol:.6g} samples a symbol"
        yield f"{pulse.shape}, {symbol}; interference {design.isi_db:.1f} dB down {seen}"


def _edges(design: Design) -> Iterator[Statement]:
    """Give the gain at each cutoff, or the edges that were found."""
    if cutoffs := design.spec.cutoffs:
        gains = zip(map(to_decibels, np.abs(design.response(cutoffs))), cutoffs, strict=True)
        listed = ", ".join(f"{gain:.2f} dB at {figure(at, fs=design.target.fs)}" for gain, at in gains)
        yield Statement(f"Cutoff: {listed}", Topic.DETAIL)
    elif edges := design.edges_found:
        yield Statement(f"Edge{'s' if edges[1:] else ''} found: {', '.join(map(in_full, edges))}", Topic.RESULT)


def _iterations(design: Design) -> Section:
    rows = (
        row(number, f"{step.levelled:.7g}", f"{step.largest:.7g}", f"{step.gap:.1e}", step.moved)
        for number, step in enumerate(design.iterations, 1)
    )
    minimised = ">largest error" if design.squared_error is None else ">squared error"
    is_exchange = design.squared_error is None and not design.target.structure.complex_error
    changed = ">points moved" if is_exchange else ">peaks kept"
    return table(rows, ">iteration", ">lower bound", minimised, ">difference", changed)


def _quantization_lines(design: Design) -> Iterator[str]:
    """Say by how much the integers raise the weighted error."""
    rounding, unquantised = design.rounding, design.unrounded.measurement.weighted_error
    if rounding is None or design.spec.minimizes_adders:  # which spend the margin, and do not lower the error
        return
    line = f"{design.tap_bits} bits, {design.frac_bits} fractional"
    if errors := unquantised and design.weighted_error and (design.weighted_error, rounding.rounded_error):
        cost, rounded = (round(to_decibels(error / unquantised), 2) + 0.0 for error in errors)  # never −0.0
        line += f", add {cost:.2f} dB to the error"
        line += f"; plain rounding adds {rounded:.2f}" if rounding.method == "optimize" else ""
    yield line + "."


def _verdict_lines(design: Design) -> Iterator[str | Statement]:
    """Say whether the spec is met, what the filter costs, and how near the best it is."""
    yield _on_limits(design)
    if design.adders is None:
        yield _on_cost(design, design.memory)
    if design.stages:
        yield from on_plans(design)
    yield from (f"{line}." for line in wording.on_cost_and_gain(design))
    if not design.plans:  # a chain is judged by its cost, and has no optimum of its length to be set beside
        error = wording.on_error(design, design.as_written)
        yield Statement(f"{error[0].upper()}{error[1:]}.", Topic.RESULT)
        yield from _on_length(design, design.shortest)
    if design.overshoot_percent is not None and design.spec.overshoot_percent is None:
        yield Statement(f"A step overshoots by {round(design.overshoot_percent, 9):.3g}%.", Topic.ASIDE)


def _on_length(design: Design, shortest: Shortest | None) -> Iterator[Statement]:
    """Say what any search has shown of shorter filters."""
    if shortest is Shortest.PROVEN:
        yield Statement(f"Proven: no shorter {wording.filters_searched(design)} meets the limits.", Topic.RESULT)
    elif shortest:
        yield Statement("This is the shortest that was found; a shorter filter may exist.", Topic.RESULT)


def _on_cost(design: Design, memory: Memory | None) -> str:
    """Count the multiplies of one filter or chain, and its memory or that of its bank."""
    in_c = f" In C: {memory.total:,} bytes, {memory.state:,} of them state." if memory else ""
    if design.stages:
        return f"Cost: {multiplies_per_input(design.stages):.5g} multiplies per input.{in_c}"
    count, kind = design.chain[0].multiplies, "complex " if design.target.structure.is_complex else ""
    folded = f", or {(count + 1) // 2:,} folded" if design.as_written.type else ""
    return f"Cost: {count:,} {kind}{'multiply' if count == 1 else 'multiplies'}{folded}.{in_c}"


def _running_lines(design: Design, verbose: bool) -> Iterator[str]:
    """Give the headroom, the accumulator and the rounding, which matter little in floating point."""
    if not design.stages and (design.tap_bits or verbose):  # a chain's table has each stage's headroom
        line = f"Sum of |taps| {np.abs(design.coefficients).sum():.5g}"
        if design.quantization:
            datapath = design.datapath
            line += f"; {datapath.sample_bits}-bit samples need a {datapath.accumulator_bits}-bit accumulator"
        yield line + "."
    if not design.tap_bits:
        return
    from remezcli.implement.rounding_noise import sample_rounding

    rounding = sample_rounding(design.datapath)
    if rounding.worst_error:
        worst = ceil(100 * rounding.worst_error) / 100  # a bound is not rounded down
        yield f"Rounding the samples: {worst:g} LSB at worst; noise {rounding.noise_db:.1f} dB under full scale."


def _on_limits(design: Design) -> str:
    """Say in which number format the taps were measured, and how they stand against the limits."""
    measured = design.as_written
    number_format = "float32" if measured is design.float32_measurement else "float64"
    if design.tap_bits:
        number_format = f"{design.tap_bits}-bit integers"
    opening = f"Measured as {number_format}"
    in_bands = [band.limit_used for band in measured.limited if not band.region.is_transition]
    if not measured.met:
        worst = measured.worst_ratio
        return f"{opening}: the spec is missed" + (f", by {to_decibels(worst):.3g} dB." if worst > 1 else ".")
    if not in_bands:
        return f"{opening}: every limit is met." if measured.conditions else f"{opening}. The spec sets no limits."
    spare = -to_decibels(max(in_bands))
    amount = f"{spare:.3g}" if spare >= _LEAST_SPARE_DB else f"under {_LEAST_SPARE_DB}"
    return f"{opening}: every limit is met, with {amount} dB to spare."


def _solver_lines(design: Design) -> Iterator[str]:
    if steps := design.iterations:
        errors = " to ".join(dict.fromkeys(f"{step.largest:#.4g}" for step in (steps[0], steps[-1])))
        yield f"Solved in {counted(len(steps), 'iteration')}: error {errors}, lower bound {steps[-1].levelled:#.4g}."
    if design.spec.solver.uses_a_grid and (seen := design.iterations[-1].largest):
        between = design.unrounded.measurement.weighted_error
        yield f"On its grid {design.spec.solver.algorithm} saw {seen:.6g}; between the points it is {between:.6g}."


def _proof_lines(design: Design) -> Iterator[str]:
    if (bound := design.as_written.applicable(design.optimum_bound)).value:
        proof = design.unrounded.measurement.optimality
        alternations = f"{proof.alternations} alternations ({proof.alternations_needed} needed)"
        alternations += f", so the design is {proof.ripple_class}" if proof.ripple_class else ""
        yield f"Lower bound {bound.value:.6g}, from {_EVIDENCE.get(bound.evidence, alternations)}."
    for met, word in ((False, "missed"), (True, "met")):
        if lengths := sorted({trial.taps for trial in design.lengths_tried if trial.met == met}):
            yield f"Lengths tried that {word}: {', '.join(map(str, lengths))}."
