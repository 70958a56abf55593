"""The Verilog for a CIC stage (Hogenauer, 1981). Its registers wrap, which does no harm while the output fits."""

from remezcli.implement.circuit.pipeline import Pipeline
from remezcli.implement.circuit.text import Word, begin_end, registers


def integrators_and_combs(pipeline: Pipeline, order: int) -> Word:
    """Add the levels from the input to the sum, and give the sum."""
    pipeline.form = "Integrators and combs"
    pipeline.cost.adders += 2 * order
    pipeline.cost.register_bits += 2 * order * pipeline.sum_bits
    (value,) = pipeline.add_words("the input.", {Word("registered", pipeline.sample.bits): "sample"})
    numbers = range(1, order + 1)
    if pipeline.running.up > 1:
        for number in numbers:
            value = _comb(pipeline, number, value, pipeline.is_input())
        for number in numbers:  # the zeros that raise the rate would add nothing to the first
            value = _integrator(pipeline, number, value, pipeline.is_input() if number == 1 else pipeline.at("valid"))
    else:
        for number in numbers:
            value = _integrator(pipeline, number, value, pipeline.at("valid"))
        for number in numbers:
            value = _comb(pipeline, number, value, pipeline.is_output())
    return value


def _integrator(pipeline: Pipeline, number: int, value: Word, condition: str) -> Word:
    total = Word(f"integral{number}", pipeline.sum_bits)
    add = begin_end(f"if ({condition})", [f"{total.name} <= {total.name} + {value.widened(total.bits)};"])
    pipeline.add_level(f"integrator {number}, which may wrap.", registers([total]), add, [total.cleared])
    return total


def _comb(pipeline: Pipeline, number: int, value: Word, condition: str) -> Word:
    # Before the integrators, a difference grows by one bit.
    bits = min(value.bits + 1, pipeline.sum_bits)
    before, difference = Word(f"before{number}", value.bits), Word(f"difference{number}", bits)
    declarations = [f"{before.declared()};", f"{difference.declared()};"]
    subtract = f"{difference.name} <= {value.widened(bits)} - {before.widened(bits)};"
    remember = f"if ({condition}) {before.name} <= {value.name};"
    pipeline.add_level(f"comb {number}.", declarations, [subtract, remember], [before.cleared, difference.cleared])
    return difference
