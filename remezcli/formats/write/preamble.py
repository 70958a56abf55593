"""The comment that opens a file of source code: the filter, what it reaches, and its spec."""

import re
from dataclasses import replace

import numpy as np

from remezcli.design.bank import Bank
from remezcli.design.result import Design
from remezcli.diagnostics.wording import describe, describe_chain, in_time, misses, on_cost_and_gain, on_error
from remezcli.implement.parts import stage_in_words, sum_in_words
from remezcli.measure.measurement import Measurement
from remezcli.model.chain import multiplies_per_input
from remezcli.model.figures import span
from remezcli.spec.model import Spec
from remezcli.spec.writing import as_mapping, as_toml

_MOST_CURVE_POINTS = 10_000  # `remez check` needs them all, and so many take about as much room as the longest taps
_POINTS_IN_A_LINE = re.compile(r"(?:\[[^][\"]*\], ){4}")
# A slash is let stand only where it divides, between spaces or before a digit or a bracket.
_UNSAFE_IN_A_COMMENT = re.compile(r"(?<![\w) ])/|/(?![ \d(])|(?<=\?)\?")


def _filter_lines(design: Design, measured: Measurement, trims_half_bands: bool) -> list[str]:
    if trims_half_bands and design.chain[0].kind == "halfband":
        measured = replace(measured, taps=len(np.trim_zeros(design.coefficients)))
    lines = [describe(design.target, measured)]
    if quantization := design.quantization:
        lines.append(f"Fixed point: bits = {quantization.bits}, frac_bits = {quantization.frac_bits}")
    return [*lines, *on_cost_and_gain(design), f"Sum of |taps|: {np.abs(design.coefficients).sum():.6g}"]


def _chain_lines(design: Design, alone: int | None) -> list[str]:
    lines = [describe_chain(design)]
    for number, stage in enumerate(design.stages, 1):
        point = f", frac_bits = {stage.quantization.frac_bits}" if stage.quantization else ""
        lines.append(f"  {number}: {stage_in_words(stage)}{point}")
    lines.append(f"{multiplies_per_input(design.stages):.5g} multiplies for each input sample")
    if len(design.output) > 1:
        lines.append("A stage takes the one before it, unless it says otherwise.")
        lines.append(f"The output is {sum_in_words(design.output)}.")
        lines.append("Tap k of a stage multiplies its input of k times its spread ago.")
    elif design.spec.cascade:
        lines.append("The stages run in series. Tap k of a stage multiplies its input of k times its spread ago.")
    else:
        lines.append("A stage puts in zeros to go up, filters, and drops samples to go down.")
    if design.chain[-1].ratio:
        lines.append("The last puts in zeros for its phases instead, filters, and reads between the results on a line.")
    lines += on_cost_and_gain(design)
    if alone:
        lines.append(f"This file holds stage {alone}.")
        if integers := design.stages[alone - 1].quantization:
            lines.append(f"Fixed point: bits = {integers.bits}, frac_bits = {integers.frac_bits}")
    return lines


def comment_lines(
    design: Design, number_type: str, alone: int | None = None, trims_half_bands: bool = False
) -> list[str]:
    """Describe a design in printable ASCII that is safe inside any language's comment.

    `alone` is the number of the stage, in a file that holds no other. With `trims_half_bands`, the file leaves off
    the zeros at a half-band filter's ends, which shortens its delay.
    """
    measured = _measured_as(design, number_type)
    if design.stages:
        lines = [*_chain_lines(design, alone), "", f"The whole chain, measured as {number_type}:"]
    else:
        lines = [*_filter_lines(design, measured, trims_half_bands), "", f"Measured as {number_type}:"]
    for result in measured.bands:
        limit = "" if result.limit is None else f", limit {result.limit:.6g}" + ("" if result.met else ", MISSED")
        lines.append(f"  {span(result.edges)}: deviation {result.deviation:.6g}{limit}")
    lines += [f"  {words.title} {words.reached}, limit {words.asked}" for words in map(in_time, measured.conditions)]
    if not design.plans:
        lines.append(f"  {on_error(design, measured)}")
    if misses(design.target, measured):
        lines.append("  These taps MISS the spec.")

    return [*lines, *_spec_lines(design.spec)]


def bank_comment_lines(bank: Bank[Design], number_type: str) -> list[str]:
    """Describe a bank in the same way, with a line for each member."""
    first = bank.members[0]
    lines = [f"A bank of {len(bank.members)} members, each of", describe(first.target, first.measurement)]
    if first.rounding:
        lines.append(f"Fixed point: bits = {first.tap_bits}, frac_bits = {first.frac_bits}")
    lines += ["", f"Measured as {number_type}:"]
    for member in bank.members:
        measured = _measured_as(member, number_type)
        standing = on_error(member, measured)
        lines.append(f"  {member.spec.member}: {standing}" + ("" if measured.met else "; MISSES the spec"))
    return [*lines, *_spec_lines(bank.spec)]


def _measured_as(design: Design, number_type: str) -> Measurement:
    measured = design.float32_measurement if number_type == "float" else design.measurement
    assert measured is not None
    return measured


def _spec_lines(spec: Spec) -> list[str]:
    mapping = as_mapping(spec)
    for band in mapping.get("band", ()):
        for curve in band.values():
            if isinstance(curve, dict) and len(curve.get("points", ())) > _MOST_CURVE_POINTS:
                curve["points"] = f"{len(curve['points'])} of them, not shown"
    # TOML escapes keep the text as it was, while no comment mark, trigraph or path can form in it.
    text = _UNSAFE_IN_A_COMMENT.sub(lambda match: f"\\u{ord(match[0]):04X}", as_toml(mapping))
    text = re.sub(
        r"points = \[.*", lambda points: _POINTS_IN_A_LINE.sub(r"\g<0>\n  ", points[0]).replace(" \n", "\n"), text
    )
    return ["", "Spec:", *(f"  {line}" for line in text.split("\n") if line)]
