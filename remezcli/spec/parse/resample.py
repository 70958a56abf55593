"""Reading the [resample] table, and refusing what does not go with it."""

from collections.abc import Iterator
from fractions import Fraction
from math import prod

from remezcli.errors import Mistake
from remezcli.model.chain import (
    DEFAULT_MAX_STAGES,
    MOST_EXACT_TERM,
    MOST_LARGER_TERM,
    MOST_RATIO,
    MOST_SMALLER_TERM,
    Factor,
    RateChange,
    has_equivalent_filter,
    rates,
)
from remezcli.model.figures import figure, span
from remezcli.model.images import uncovered_aliases
from remezcli.model.region import Role
from remezcli.spec.model import Resample, Spec
from remezcli.spec.parse.tables import Table
from remezcli.spec.resolve import resolve

_SAME_RATIO = 1e-11  # relative: a rate written to twelve digits is taken for the fraction that it rounds


def read_resample(table: Table, fs: float, is_one_filter: bool) -> Resample | None:
    """Read [resample]; None after a mistake. With `is_one_filter`, as for a given length, it has one stage."""
    table.require("to", 'Give the output rate, as in to = "48 kHz"')
    if not (table.is_valid and fs and (ratio := _ratio(table, fs))):
        return None
    factors = tuple(  # a whole number goes the way that the whole chain does
        each if isinstance(each, Factor) else Factor(each, 1) if ratio > 1 else Factor(1, each)
        for each in table.get("factors", ())
    )
    stages = table.get("max_stages", 1 if is_one_filter and not factors else DEFAULT_MAX_STAGES)
    up, down = ratio.as_integer_ratio()
    change = RateChange(up, down, factors, stages, table.get("cic", False), table.get("trim_ppm", 0.0))
    if factors and change.needs_interpolation:
        cause = "a trim" if change.trim_ppm else f"the ratio {Factor(up, down)}"
        table.refuse("factors", f"{cause} takes an interpolated stage, which the planner places. Remove the key")
    elif factors:
        change = change._replace(up=prod(up for up, _ in factors), down=prod(down for _, down in factors))
        _check_factors(table, change, ratio)
    return Resample(table.get("to"), change, table.place) if table.is_valid else None


def _ratio(table: Table, fs: float) -> Fraction | None:
    """Give the ratio of the rates as they were written, in decimals."""
    exact = Fraction(repr(table.get("to"))) / Fraction(repr(fs))
    falling = min(exact, 1 / exact)
    nearest = falling.limit_denominator(MOST_LARGER_TERM)
    if nearest.numerator > MOST_SMALLER_TERM or abs(nearest / falling - 1) > _SAME_RATIO:
        nearest = falling.limit_denominator(MOST_EXACT_TERM)
    if nearest == 1 and not table.get("trim_ppm"):
        remedy = "Give another rate, add trim_ppm to follow a clock that drifts, or remove [resample]"
        table.refuse("to", f"the same as fs, so the rate does not change. {remedy}")
        return None
    if falling * MOST_RATIO < 1:
        cause = f"the rates differ by a factor of {float(1 / falling):.6g}, and the limit is {MOST_RATIO:,}"
        table.refuse("to", f"{cause}. Run two chains, one after the other")
        return None
    return 1 / nearest if exact > 1 else nearest


def _check_factors(table: Table, change: RateChange, ratio: Fraction) -> None:
    up, down, factors = change.up, change.down, change.factors
    if (missing := ratio / Fraction(up, down)) != 1:
        cause = f"they make {Factor(up, down)}, and from fs to `to` is {Factor(*ratio.as_integer_ratio())}"
        factor = f'"{missing.numerator}/{missing.denominator}"'
        table.refuse("factors", f"{cause}. Change them, add the factor {factor}, or remove the key")
    elif not has_equivalent_filter(factors):
        cause = "a stage raises the rate by a factor that an earlier one lowered it by, so no one filter does the same"
        table.refuse("factors", f"{cause}. Cancel the two")
    elif max(up, down) > MOST_LARGER_TERM:
        cause = f"their terms multiply to {up}/{down}, past {MOST_LARGER_TERM:,}"
        table.refuse("factors", f"{cause}. Cancel what they share")
    elif len(factors) > table.get("max_stages", len(factors)):
        table.refuse("max_stages", f"fewer than the {len(factors)} factors. Raise it, or remove one of the two keys")


def chain_mistakes(spec: Spec, resample: Resample, top: Table) -> Iterator[Mistake]:
    """Find what no change of rate can have."""
    if spec.is_complex:
        yield spec.place.mistake("complex", "does not go with [resample]. Run a real chain on I and another on Q")
    for band in spec.bands:
        if band.is_stopband and max(band.edges) > spec.nyquist:
            end = f"{figure(spec.nyquist)}, where the axis of this change of rate ends"
            yield band.place.mistake("edges", f'{figure(max(band.edges))} is past {end}. End the band at "nyquist"')
    if spec.bands and "pulse" not in top and not top.source.faulty_bands and spec.passes_nothing:
        yield spec.place.mistake("band", "a chain needs a passband. Add a band with gain = 1 for what is to be kept")
    lower = min(spec.rates)
    lowest = min([lower, *(spec.fs * rate for rate in rates(resample.change.factors))])
    for band in (band for band in spec.bands if not band.is_stopband):
        if (edge := max(band.edges)) > lower / 2:
            nyquist = f"{figure(lower / 2)}, which is Nyquist at the lower rate ({figure(lower)})"
            message = f"the passband runs to {figure(edge)}, past {nyquist}. End it below that, or raise that rate"
            yield band.place.mistake("edges", message)
        elif edge > lowest / 2:
            message = f"the rate dips to {figure(lowest)} between two stages, too low for a passband to {figure(edge)}"
            yield resample.place.mistake("factors", f"{message}. Raise the rate before lowering it")


def alias_mistakes(spec: Spec) -> Iterator[Mistake]:
    """Find aliases and images of a passband that no stopband can be put over."""
    if not spec.resample or spec.pulse or spec.auto_edges:
        return
    bands = [band for band in resolve(spec).bands if band.role is not Role.ALIASING]
    for low, high in uncovered_aliases(bands, spec.rates):
        cause = f"{span((low, high))} aliases onto the passband, or holds its image"
        if any(band.edges[1] >= low > band.edges[0] for band in bands if not band.is_stopband):
            yield spec.place.mistake("band", f"{cause}, and touches it. End the passband below {figure(low)}")
        elif not any(band.is_stopband for band in bands):
            remedy = f'Add a stopband from {figure(low)} to "nyquist", with a loose limit if the input is empty there'
            yield spec.place.mistake("band", f"{cause}, and no stopband says how far to reject it. {remedy}")
