"""What would turn a miss into a pass. Each figure is from a measured design, or is called an estimate."""

from __future__ import annotations

from collections.abc import Callable

from remezcli.design.estimate import estimated_length
from remezcli.design.fixed_length import design_at
from remezcli.design.job import Job
from remezcli.design.result import Design
from remezcli.design.search.bits import MOST_BITS, fewest_bits_at, with_bits
from remezcli.errors import RemezError
from remezcli.spec.keys import DEFAULT_MAX_TAPS, MOST_TAPS

_LONGEST_INTEGER_SEARCH = 1000  # taps; past this, searching for integers only to give advice would be too slow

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
    if rounding_is_to_blame and not job.target.has_limits:
        return " ".join(["Rounding moves an exact point.", *(_on_method(job, missed) or ["Remove a point."])])
    if spec.taps or not rounding_is_to_blame:
        budget = min(max(DEFAULT_MAX_TAPS, 3 * missed.taps), MOST_TAPS)
        sentences = [_on_length(job.with_settings(taps=None, max_taps=budget), missed, search)]
    else:
        sentences = [_on_rounding(missed)]
    if rounding_is_to_blame:
        sentences += _on_method(job, missed) + _on_width(job, missed, search)
    return " ".join(sentences)


def _on_length(freed: Job, missed: Design, search: Search) -> str:
    if freed.spec.quantize and freed.spec.quantize.bits is None:  # "min" would trade taps for bits, and slowly
        freed = with_bits(freed, MOST_BITS)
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
        if missed.unrounded.measurement.met:
            return _on_rounding(found)
        return f"More taps are needed, and more bits (--bits min finds how many). {_on_rounding(found)}"
    if found.measurement.met:
        return f"{found.taps} taps would meet the limits in double precision (--c-type double)."
    if freed.target.structure.complex_error:
        from remezcli.design.phased.advice import why_none_was_found

        return why_none_was_found(found)
    tried = f"No length that was tried, up to {_longest_tried(found):,}, meets the limits."
    return f"{tried} Widen the narrowest gap, or relax a limit."


def _longest_tried(found: Design) -> int:
    return max([found.taps, *(trial.taps for trial in found.lengths_tried)])


def _on_rounding(missed: Design) -> str:
    """Say what a search for integers tried. Its failure proves nothing of other lengths, or of other integers."""
    assert missed.quantization is not None
    width = f"{missed.quantization.bits} bits"
    if missed.spec.quantize and missed.spec.quantize.frac_bits is not None:
        width = f"{missed.quantization.frac_bits} fractional bits"
    return (
        f"Rounding to {width} sets the error: no integers that meet the limits were found "
        f"at the lengths tried, up to {_longest_tried(missed):,} taps."
    )


def _on_method(job: Job, missed: Design) -> list[str]:
    """Say so if the search for integers meets the limits where plain rounding missed."""
    asked = missed.spec.quantize
    if not asked or asked.method != "round" or missed.taps > _LONGEST_INTEGER_SEARCH:
        return []
    searched = design_at(
        job.with_target(missed.target).with_settings(quantize=asked._replace(method="optimize")), missed.taps
    )
    return [f'At {missed.taps:,} taps, method = "optimize" would meet the limits.'] if searched.met else []


def _on_width(job: Job, missed: Design, search: Search) -> list[str]:
    """Say how many bits meet the limits: at the length that missed, or with the length left open if it was."""
    asked = job.spec.quantize
    if not asked or (asked.bits is None and asked.frac_bits is None):
        return []
    is_long = missed.taps > _LONGEST_INTEGER_SEARCH
    # Where plain rounding meets the limits, so does the search for integers.
    freed = job.with_settings(quantize=asked._replace(frac_bits=None, method="round" if is_long else asked.method))
    if not job.spec.taps and not is_long and (shortest := _shortest_wider(freed, missed, search)):
        return [f"With {_width(shortest)}, {shortest.taps:,} taps would meet the limits."]
    wider = fewest_bits_at(freed, missed.taps)
    return [f"At {missed.taps:,} taps, {_width(wider)} would meet the limits."] if wider.met else []


def _shortest_wider(freed: Job, missed: Design, search: Search) -> Design | None:
    """Search at the fewest bits that serve the nearest miss or the longest length tried, which has the most margin."""
    lengths = {length for length in (missed.taps, _longest_tried(missed)) if length <= _LONGEST_INTEGER_SEARCH}
    designs = [fewest_bits_at(freed, length) for length in lengths]
    widths = [each.quantization.bits for each in designs if each.met and each.quantization]
    if not widths:
        return None
    shortest = search(with_bits(freed, min(widths)))
    return shortest if shortest.met else None


def _width(design: Design) -> str:
    assert design.quantization is not None
    return f"bits = {design.quantization.bits} (frac_bits = {design.quantization.frac_bits})"
