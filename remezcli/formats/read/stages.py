"""The stages of a chain, among the arrays of one of our own headers or JSON records."""

from collections.abc import Sequence
from contextlib import suppress
from math import isclose, prod

import numpy as np

from remezcli.errors import SpecError, bad_file
from remezcli.formats.read.choice import chosen
from remezcli.formats.read.found import LARGEST_TAP, Found, SourceText, are_whole
from remezcli.formats.read.numbers import float_taps
from remezcli.formats.read.stated import stage_counts
from remezcli.model.chain import (
    MOST_STAGES_IN_A_NETWORK,
    Factor,
    RateChange,
    Reading,
    Stage,
    Term,
    at_whole_samples,
    equivalent_length,
    filters_of,
    has_equivalent_filter,
    is_series,
    terms_of,
)
from remezcli.model.choices import MOST_FRAC_BITS
from remezcli.model.equivalent import propagated
from remezcli.model.figures import count_of_taps
from remezcli.model.methods import MOST_TAPS
from remezcli.model.notes import Note
from remezcli.model.taps import FixedPoint, Taps


def stages_among(arrays: Sequence[Found], file: str, asked: str | None, usual: str) -> list[Found]:
    """Give a chain's arrays in the signal's order. There are none if the file has no chain, or `asked` names none."""
    if len(arrays) == 1 and arrays[0].stages:
        return list(arrays[0].stages)
    counts = stage_counts(arrays)
    if asked is None and len(counts) > 1 and usual not in counts:
        raise bad_file(file, f"it has several chains. Choose with --array: {', '.join(counts)}")
    name = asked or (usual if len(counts) > 1 else next(iter(counts), ""))
    wanted = [f"{name}_stage{number}" for number in range(1, counts.get(name, 0) + 1)]
    if missing := sorted(set(wanted) - {found.name for found in arrays}):
        raise bad_file(file, f"the chain lacks its array {missing[0]}. Write the file again")
    return [chosen(arrays, file, each, ()) for each in wanted]


def as_chain(found: Sequence[Found], file: str, form: str, change: RateChange) -> Reading:
    """Read these arrays as the stages that make the spec's change of rate."""
    stages = _network(found, file)
    _check_the_change(stages, file, change)
    listed = ", ".join(
        f"{f'spread {each.spread}' if change.is_cascade else each.factor} with {count_of_taps(len(each.coefficients))}"
        for each in filters_of(stages)
    )
    note = Note(f"read {'a chain' if is_series(stages) else 'a network'} from {file} ({form}): {listed}")
    return Reading(stages[0].taps, (note,), stages, found[0].sums_in_float)


def _network(found: Sequence[Found], file: str) -> tuple[Stage, ...]:
    """Scale each stage's numbers, and join the stages as their file says."""
    if len(found) > MOST_STAGES_IN_A_NETWORK:
        raise bad_file(file, f"it has more than {MOST_STAGES_IN_A_NETWORK} stages, the limit. Is it the right file?")
    stages = [_stage(each, number, file) for number, each in enumerate(found, 1)]
    if found and found[-1].output not in (None, (Term(len(found)),)):
        stages.append(Stage.sum_of(found[-1].output or ()))
    for number, terms in enumerate(terms_of(stages), 1):
        are_sound = (0 <= at < number and 0 <= delay <= MOST_TAPS and abs(sign) == 1 for at, delay, sign in terms)
        if not (terms and all(are_sound)):
            whose = f"stage {number}" if number <= len(found) else "the output"
            cause = f"{whose} must add up earlier signals, each with a delay of 0 or more and a sign of 1 or -1"
            raise bad_file(file, f"{cause}. Write the file again")
    if not is_series(stages) and any(stage.factor != (1, 1) or stage.ratio for stage in stages):
        raise bad_file(file, "its stages change the rate, so they must be in series. Write the file again")
    goes_both_ways = any(stage.up > 1 for stage in stages[:-1]) and any(stage.down > 1 for stage in stages[:-1])
    if any(stage.ratio for stage in stages[:-1]) or (goes_both_ways and stages[-1].ratio):
        cause = "an interpolated stage must come last, after stages that all raise the rate or all lower it"
        raise bad_file(file, f"{cause}. Write the file again")
    return tuple(stages)


def as_its_stages_make(source: SourceText, chain: Found) -> Found:
    """Check an equivalent filter against its stages, by their length and by their gain at DC."""
    with suppress(SpecError):
        stages = at_whole_samples(_network(chain.stages, source.file))
        gain = propagated(stages, (each.coefficients.sum(keepdims=True) / each.up for each in stages), np.zeros(1))
        stated = float(chain.values.sum()) * 2.0 ** -(chain.frac_bits or 0)
        if equivalent_length(stages) == chain.count and isclose(gain[0].real, stated, rel_tol=1e-9, abs_tol=1e-9):
            return chain
    return source.refuse(chain, "its coefficients are not what its stages make together. Write it again")


def _check_the_change(stages: Sequence[Stage], file: str, change: RateChange) -> None:
    factors = [each.factor for each in stages]
    made, asked = Factor(prod(up for up, _ in factors), prod(down for _, down in factors)), Factor(*change[:2])
    if made.up * asked.down != asked.up * made.down:
        raise bad_file(file, f"its stages make {made}, and the spec asks for {asked}. Is it the right file?")
    if stages[-1].ratio and not change.is_cascade:
        return
    if change.needs_interpolation or stages[-1].ratio:
        has, needs = ("has", "does not take") if stages[-1].ratio else ("lacks", "needs")
        raise bad_file(file, f"it {has} an interpolated stage, which the spec {needs}. Is it the right file?")
    if not has_equivalent_filter(factors):
        raise bad_file(file, "a stage raises the rate by a factor that an earlier one lowered it by. Cancel the two")
    if made != asked:  # the bands are given at fs times every `up`, so the terms matter and not just their ratio
        listed = ", ".join(f'"{up}/{down}"' for up, down in factors)
        raise bad_file(file, f"its stages make {made}, and the spec's {asked}. Set [resample] factors = [{listed}]")


def _stage(found: Found, number: int, file: str) -> Stage:
    if not found.factor or min(found.factor) < 1:
        raise bad_file(file, f"stage {number} needs an `up` and a `down`, each 1 or more. Write the file again")
    if found.spread < 1 or (found.spread > 1 and found.factor != (1, 1)):
        raise bad_file(file, f"stage {number}'s spread must be 1 or more, and 1 if it changes the rate. Write it again")
    is_scalable = abs(found.frac_bits or 0) <= MOST_FRAC_BITS
    if not (len(found.values) and is_scalable and np.abs(found.values).max() < LARGEST_TAP):
        raise bad_file(file, f"stage {number} has no taps, or taps too large to measure. Write the file again")
    if found.frac_bits is not None and are_whole(found.values):
        taps = Taps.of_integers(found.values, FixedPoint(found.frac_bits, found.bits))
    elif found.frac_bits is None and (found.floats or not found.bits):
        taps = float_taps(found)
    else:
        raise bad_file(file, f"stage {number} needs both integers and their fractional bits. Write the file again")
    if (phases := found.interpolated_phases) is None:
        inputs = None if found.inputs == (Term(number - 1),) else found.inputs
        return Stage(taps._replace(up=found.factor.up, down=found.factor.down, spread=found.spread), inputs=inputs)
    if phases < 1 or (len(taps.values) + 1) % phases or found.spread > 1 or max(found.factor) >= 1 << 31:
        raise bad_file(file, f"stage {number}'s taps, with one more, do not fill its phases. Write the file again")
    return Stage(taps._replace(up=phases), "interpolated", inputs=found.inputs, ratio=found.factor)
