"""What would turn a miss into a pass. Each figure is from a measured design, or is called an estimate."""

from __future__ import annotations

from collections.abc import Callable

from remezcli.design.estimate import estimated_length
from remezcli.design.fixed_length import design_at
from remezcli.design.job import Job
from remezcli.design.result import Design
from remezcli.design.search.rounded import fewest_bits
from remezcli.errors import RemezError
from remezcli.spec.keys import DEFAULT_MAX_TAPS, MOST_TAPS

_LONGEST_INTEGER_SEARCH = 400  # taps; past this, searching integers only to give advice would take minutes

Search = Callable[[Job], Design]


def advice(job: Job, missed: Design, search: Search) -> str:
    """Say what to change in a spec whose design missed. `search` designs a changed one."""
    spec = job.spec
    job.options.announce("finding what would meet the limits")
    if spec.auto_edge:
        return (
            "No position of the edge that was tried meets the limits at this length. Use more taps, or relax a limit."
        )
    rounding_is_to_blame = missed.unrounded.measurement.met
    if rounding_is_to_blame and (not spec.quantize or missed.measurement.met):
        return "Rounding to float32 causes the miss: double precision meets the limits (--c-type double, or CSV)."
    if any(any(band.jumps) for band in job.target.bands) and not rounding_is_to_blame:
        from remezcli.design.phased.advice import on_jumps

        return on_jumps(job, missed)
    if spec.taps or not rounding_is_to_blame:
        budget = min(max(DEFAULT_MAX_TAPS, 3 * missed.taps), MOST_TAPS)
        sentences = [_on_length(job.with_settings(taps=None, max_taps=budget), missed, search)]
    else:
        sentences = [_on_rounding(missed)]
    if rounding_is_to_blame:
        sentences += _on_width(job, missed)
    return " ".join(sentences)


def _on_length(freed: Job, missed: Design, search: Search) -> str:
    guess = estimated_length(freed.target, freed.spec.parity).taps
    skip_integers = freed.spec.quantize is not None and guess > _LONGEST_INTEGER_SEARCH
    try:
        found = search(freed.with_settings(quantize=None) if skip_integers else freed)
    except RemezError:
        return f"About {guess:,.0f} taps would be needed, by estimate."
    if found.met:
        verb = "hold" if freed.target.holds_bands else "meet"
        sentence = f"{found.taps} taps would {verb} the limits{' before quantising' if skip_integers else ''}."
        return sentence if missed.spec.taps else f"{sentence} Raise max_taps."
    if found.quantization and found.unrounded.measurement.met:
        return _on_rounding(found)
    if found.measurement.met:
        return f"{found.taps} taps would meet the limits in double precision (--c-type double)."
    if freed.target.structure.complex_error:
        from remezcli.design.phased.advice import why_none_was_found

        return why_none_was_found(found)
    return (
        f"No length that was tried, up to {freed.spec.max_taps:,}, meets the limits. "
        "Widen the narrowest gap, or relax a limit."
    )


def _on_rounding(missed: Design) -> str:
    """Say what a search for integers tried. Its failure proves nothing of other lengths, or of other integers."""
    assert missed.quantization is not None
    longest = max(trial.taps for trial in missed.lengths_tried)
    return (
        f"Rounding to {missed.quantization.bits} bits sets the error: no integers that meet the limits were found "
        f"at the lengths tried, up to {longest:,} taps."
    )


def _on_width(job: Job, missed: Design) -> list[str]:
    quantize = job.spec.quantize
    if not quantize or not quantize.bits or missed.taps > _LONGEST_INTEGER_SEARCH:
        return []
    any_point = job.with_target(missed.target).with_settings(quantize=quantize._replace(frac_bits=None))
    wider = fewest_bits(any_point, lambda each: design_at(each, missed.taps))
    if not wider.met or not wider.quantization:
        return []
    bits, frac_bits = wider.quantization.bits, wider.quantization.frac_bits
    return [f"At {missed.taps:,} taps, bits = {bits} (frac_bits = {frac_bits}) would meet the limits."]
