"""What would turn a miss into a pass. Each figure is from a measured design, or is called an estimate."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from remezcli.design.fixed_length import design_at
from remezcli.design.result import Design, Options
from remezcli.design.search.length import estimated_length
from remezcli.design.search.rounded import fewest_bits
from remezcli.errors import RemezError
from remezcli.spec.keys import DEFAULT_MAX_TAPS, MOST_TAPS
from remezcli.spec.model import Spec

_LONGEST_INTEGER_SEARCH = 400  # taps; past this, searching integers only to give advice would take minutes


def advice(spec: Spec, missed: Design, options: Options, solve: Callable[[Spec, Options], Design]) -> str:
    options.announce("finding what would meet the limits")
    if spec.auto_edge:
        return "No position of the edge meets the limits at this length. Use more taps, or relax a limit."
    rounding_to_blame = missed.unquantized_measurement.met
    if rounding_to_blame and (not spec.quantize or missed.measurement.met):
        return "Rounding to float32 causes the miss: double precision meets the limits (--c-type double, or CSV)."
    budget = min(max(DEFAULT_MAX_TAPS, 3 * missed.taps), MOST_TAPS)
    freed = replace(spec, taps=None, max_taps=budget)
    sentences = []
    if spec.taps or not rounding_to_blame:
        sentences.append(_length(freed, missed, options, solve))
    else:
        assert missed.quantization is not None
        sentences.append(
            f"No length can help at {missed.quantization.bits} bits: rounding sets the error, and up to "
            f"{max(trial.taps for trial in missed.lengths_tried):,} taps were tried."
        )
    if rounding_to_blame and spec.quantize and spec.quantize.bits and missed.taps <= _LONGEST_INTEGER_SEARCH:
        unfixed = replace(spec, quantize=spec.quantize._replace(frac_bits=None))
        wider = fewest_bits(unfixed, lambda each: design_at(each, missed.taps, options))
        if wider.met and wider.quantization:
            bits, frac_bits = wider.quantization[:2]
            sentences.append(f"At {missed.taps:,} taps, bits = {bits} (frac_bits = {frac_bits}) would meet the limits.")
    return " ".join(sentences)


def _length(freed: Spec, missed: Design, options: Options, solve: Callable[[Spec, Options], Design]) -> str:
    guess = estimated_length(freed)[0]
    unquantised = freed.quantize is not None and guess > _LONGEST_INTEGER_SEARCH
    try:
        found = solve(replace(freed, quantize=None) if unquantised else freed, options)
    except RemezError:
        return f"About {guess:,.0f} taps would be needed, by estimate."
    if found.met:
        verb = "hold" if freed.holds_limits else "meet"
        mend = "" if missed.spec.taps else " Raise max_taps."
        return f"{found.taps} taps would {verb} the limits{' before quantising' * unquantised}.{mend}"
    if found.quantization and found.unquantized_measurement.met:
        return f"No length can help at {found.quantization.bits} bits."
    if found.measurement.met:
        return f"{found.taps} taps would meet the limits in double precision (--c-type double)."
    return f"No length up to {freed.max_taps:,} meets the limits. Widen the narrowest gap, or relax a limit."
