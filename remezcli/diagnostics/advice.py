"""What would turn a miss into a pass. Each figure is from a measured design, or is called an estimate."""

from bisect import bisect_right

from remezcli.design.job import Job
from remezcli.design.quantize.as_written import design_at
from remezcli.design.result import Design
from remezcli.design.search.bits import fewest_bits_at, with_bits
from remezcli.design.search.edge import at_the_widest
from remezcli.design.search.growth import is_grown
from remezcli.design.single.optimum import float_design
from remezcli.design.trying import Search, if_met, if_possible
from remezcli.errors import RemezError
from remezcli.model.figures import count_of_taps
from remezcli.model.methods import MOST_TAPS
from remezcli.solvers.bracket import Probe, first_enough
from remezcli.spec.keys import DEFAULT_MAX_TAPS, FEWEST_BITS, MOST_BITS

_LONGEST_INTEGER_SEARCH = 1000  # taps; past this, searching for integers only to give advice would be too slow

_WITH_MARGIN = 1.1  # times the shortest length: the float error is then about half of the limits
_FURTHEST = 8  # times the length that missed: slopes that were crowded have long had room by then
# Taps. A longer design takes seconds, which is too much for advice; and a complex error's slopes take several designs.
_MOST_TRIED, _MOST_OF_CHOSEN_PHASE = 600, 100
_SLOPE = 0.1  # nepers a tap: only the search's first step depends on it


def advice(job: Job, missed: Design, search: Search) -> str:
    """Say what to change in a spec whose design missed. `search` designs a changed one."""
    spec = job.spec
    job.options.announce("finding what would meet the limits")
    if missed.plans:
        return _on_plans(job, missed, search)
    if spec.auto_edges:
        return _on_free_edges(job, missed, search)
    rounding_is_to_blame = missed.unrounded.measurement.met
    if rounding_is_to_blame and (not spec.quantize or missed.measurement.met):
        return "Rounding to float32 causes the miss: double precision meets the limits (--c-type double, or CSV)."
    if job.target.has_jumps and not rounding_is_to_blame:
        remedy = "Use more taps, relax a limit, or leave a transition band"
        crowded = f"The slopes at the jumps need more room than was found. {remedy}."
        return _on_a_longer_filter(job, missed) or crowded
    if job.target.is_textbook and not (spec.taps and job.target.has_limits):
        return "The textbook's taps do not aim at the limits. Add isi_db, as in isi_db = 40, to have them optimised."
    if not missed.as_written.keeps_time_limits and not job.target.has_limits:
        if rounding_is_to_blame:
            return "Rounding breaks the limit. Use more bits, or relax it."
        return _on_a_longer_filter(job, missed) or "No length that was tried keeps the limit. Relax it."
    if not job.target.has_limits:
        if not rounding_is_to_blame:
            return ""  # no length follows from weights, and the miss names its own remedy
        return " ".join(["Rounding moves an exact point.", *(_on_method(job, missed) or ["Remove a point."])])
    if spec.taps or not rounding_is_to_blame:
        budget = min(max(DEFAULT_MAX_TAPS, 3 * missed.taps), MOST_TAPS)
        sentences = [_on_length(job.with_settings(taps=None, max_taps=budget, gives_max_taps=False), missed, search)]
    else:
        sentences = [_on_rounding(missed)]
    if rounding_is_to_blame:
        sentences += _on_method(job, missed) + _on_width(job, missed, search)
    return " ".join(sentences)


def _on_free_edges(job: Job, missed: Design, search: Search) -> str:
    """Say what even the widest transition bands need: more bits, or more taps."""
    if missed.unrounded.measurement.met:
        widths = _on_width(job.with_edges(missed.edges_found), missed, search)
        return " ".join(["Rounding the taps causes the miss.", *(widths or ["Use more bits, or relax a limit."])])
    tried = "No transition band that was tried meets the limits at this length."
    if not job.spec.cutoffs:
        return f"{tried} Use more taps, or relax a limit."
    widest = at_the_widest(job).with_settings(taps=None, max_taps=_MOST_TRIED, gives_max_taps=False).unrounded()
    fewest = if_met(search, widest)
    more = f"{fewest.taps} taps or more" if fewest and fewest.taps > missed.taps else "more taps"
    if not fewest and widest.estimate.taps > missed.taps:
        more = f"about {widest.estimate.taps:,.0f} taps"
    return f"{tried} Use {more}, a lower --attenuation or a higher --ripple."


def _on_length(freed: Job, missed: Design, search: Search) -> str:
    if freed.spec.quantize and freed.spec.quantize.bits is None:  # "min" would trade taps for bits, and slowly
        freed = with_bits(freed, MOST_BITS)
    guess = freed.estimate.taps
    skip_integers = freed.spec.quantize is not None and guess > _LONGEST_INTEGER_SEARCH
    was_searched_out = not missed.spec.taps and not missed.spec.gives_max_taps and is_grown(freed.target)
    searched = freed.with_settings(quantize=None) if skip_integers else freed
    found = missed if was_searched_out else if_possible(search, searched)
    if not found:
        return f"About {guess:,.0f} taps would be needed, by estimate."
    if found.met:
        verb = "keep" if freed.target.constrains_bands else "meet"
        sentence = f"{count_of_taps(found.taps)} would {verb} the limits{' before quantising' * skip_integers}."
        return sentence if missed.spec.taps else f"{sentence} Raise max_taps."
    if found.rounding and found.unrounded.measurement.met:
        if missed.unrounded.measurement.met:
            return _on_rounding(found)
        return f"More taps are needed, and more bits (--bits min finds how many). {_on_rounding(found)}"
    if found.measurement.met:
        return f"{count_of_taps(found.taps)} would meet the limits in double precision (--c-type double)."
    tried = f"No length that was tried, up to {_longest_tried(found):,}, meets the limits"
    if any(band.delay is not None and not band.is_stopband for band in found.target.bands):
        remedy = "Raise delay, widen a transition band, or relax a limit"
        return f"{tried}: past a point, taps cannot make up for a short delay. {remedy}."
    if found.spec.overshoot_percent is not None:
        remedy = "Raise overshoot_percent, narrow the passband, or allow it more ripple"
        return f"{tried}: taps do little for a flat passband with so little overshoot. {remedy}."
    return f"{tried}. Widen the narrowest transition band, or relax a limit."


def _longest_tried(found: Design) -> int:
    return max([found.taps, *(trial.taps for trial in found.lengths_tried)])


def _on_rounding(missed: Design) -> str:
    """Say what a search for integers tried. Its failure proves nothing of other lengths, or of other integers."""
    width = f"{missed.tap_bits} bits"
    if missed.spec.quantize and missed.spec.quantize.frac_bits is not None:
        width = f"{missed.frac_bits} fractional bits"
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
    return [f'At {count_of_taps(missed.taps)}, method = "optimize" would meet the limits.'] if searched.met else []


def _on_width(job: Job, missed: Design, search: Search) -> list[str]:
    """Say how many bits meet the limits: at the length that missed, or with the length left open if it was."""
    asked = job.spec.quantize
    if not asked or (asked.bits is None and asked.frac_bits is None):
        return []
    is_long = missed.taps > _LONGEST_INTEGER_SEARCH
    # Where plain rounding meets the limits, so does the search for integers.
    freed = job.with_settings(quantize=asked._replace(frac_bits=None, method="round" if is_long else asked.method))
    fewest = asked.bits + 1 if asked.bits and asked.frac_bits is None else FEWEST_BITS
    # The longest length that was tried leaves the most margin for rounding.
    is_dear = is_long or is_grown(job.target)
    most = int(_WITH_MARGIN * missed.taps) if is_dear else min(_longest_tried(missed), _LONGEST_INTEGER_SEARCH)
    length = job.spec.taps or max(each[-1] for each in job.lengths(min(most, job.spec.max_taps)) if each)
    wider = fewest_bits_at(freed, length, fewest)
    if not wider.met or not wider.tap_bits:
        return []
    if not job.spec.taps and not is_dear and (shortest := search(with_bits(freed, wider.tap_bits))).met:
        return [f"With {_width(shortest)}, {count_of_taps(shortest.taps)} would meet the limits."]
    return [f"At {count_of_taps(length)}, {_width(wider)} would meet the limits."]


def _width(design: Design) -> str:
    return f"bits = {design.tap_bits} (frac_bits = {design.frac_bits})"


def _on_a_longer_filter(job: Job, missed: Design) -> str | None:
    """Find one that keeps the limits, where the search for a length does not apply: bands touch, or have no limits."""
    most = _MOST_OF_CHOSEN_PHASE // (1 + job.spec.is_complex) if job.target.structure.complex_error else _MOST_TRIED
    most = min(_FURTHEST * missed.taps + 32, most)

    def probe(length: int) -> Probe:
        try:
            measured = float_design(job, length).measurement
        except RemezError:
            return Probe(False, float("nan"))
        return Probe(measured.met, float("nan") if measured.met else measured.worst_ratio)

    for lengths in sorted(job.lengths(most), key=lambda lengths: missed.taps not in lengths):
        if length := first_enough(probe, lengths[bisect_right(lengths, missed.taps) :], 2 * missed.taps, _SLOPE):
            return f"{length} taps would meet the limits{' before quantising' if job.spec.quantize else ''}."
    return None


def _on_plans(job: Job, missed: Design, search: Search) -> str:
    """Plan again in each freer number format, until one meets the limits."""
    if missed.measurement.met:
        return "Only the taps in float32 miss. Use --c-type double, or loosen the limits."
    quantize = job.spec.quantize
    if quantize and quantize.bits and if_met(search, job.unrounded()):
        unscaled = job.with_settings(quantize=quantize._replace(frac_bits=None))
        if quantize.frac_bits is not None and if_met(search, unscaled):
            flag = f"bits = {quantize.bits} (--bits {quantize.bits})"
            return f"{flag} would meet the limits, as it lets each stage have all the fractional bits that fit."
        any_width = job.with_settings(quantize=quantize._replace(bits=None, frac_bits=None))
        if wider := if_met(search, any_width.on_terms(fewest_bits=quantize.bits + 1)):
            flag = f"bits = {wider.tap_bits} (--bits {wider.tap_bits})"
            return f"No plan that was tried meets the limits in {quantize.bits} bits. {flag} would."
    return "No plan that was tried meets the limits. Loosen them, or widen the transition."
