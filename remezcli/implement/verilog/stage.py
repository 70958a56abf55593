"""One stage as a module: its sum, and then the rounding, the saturation and the output register."""

from remezcli.implement.circuit.circuit import DirectForm, Hogenauer, StageCircuit, TransposedForm
from remezcli.implement.parts import stage_in_words
from remezcli.implement.verilog.cic import integrators_and_combs
from remezcli.implement.verilog.direct_form import direct_form
from remezcli.implement.verilog.pipeline import Pipeline
from remezcli.implement.verilog.streams import instance, module, stream
from remezcli.implement.verilog.text import Word, joined, signed
from remezcli.implement.verilog.transposed_form import transposed_form
from remezcli.model.figures import counted


def stage_module(name: str, number: int, stage: StageCircuit, buffer: str) -> list[str]:
    """Write one stage's module. `buffer` names the module that holds its output."""
    pipeline = Pipeline(stage)
    match stage.form:
        case DirectForm() as direct:
            total, store = direct_form(pipeline, direct), "RAM" if stage.rings.rings else "registers"
            form = f"{'A folded' if direct.is_folded else 'A'} direct form, with its samples in {store}"
        case Hogenauer() as cic:
            total, form = integrators_and_combs(pipeline, cic), "Integrators and combs"
        case TransposedForm() as transposed:
            total, form = transposed_form(pipeline, transposed), "A transposed form, of shifts and adds"
    if stage.is_one_bit:
        total = _at_full_scale(pipeline, total)
    result = _saturated(pipeline, _shifted(pipeline, total))
    if pipeline.carried:
        result = joined([*(word.name for word in reversed(pipeline.carried)), result])
    output = instance(buffer, "output_buffer", [result, pipeline.is_output(), "advance"], stream("m_axis"))
    pipeline.add_lines(f"Clock {pipeline.level + 1}: the output.", output)
    cost = f"{counted(stage.cost.multipliers, 'multiplier')} and {counted(stage.cost.adders, 'adder')}"
    about = f"Stage {number}: {stage_in_words(stage.running.stage)}. {form}: {cost}."
    return module(name, about, stage.input_bits, stage.output_bits, pipeline.lines())


def _at_full_scale(pipeline: Pipeline, total: Word) -> Word:
    widths = pipeline.stage.widths
    shift = widths.input.bits - 1
    scaled = Word("scaled", max(widths.accumulator_bits, total.bits + shift))
    value = f"{total.widened(scaled.bits, shift)} - {total.widened(scaled.bits)}"
    pipeline.add_words(f"a bit stands for +/-(2^{shift} - 1), and so far for +/-1.", {scaled: value})
    return scaled


def _shifted(pipeline: Pipeline, total: Word) -> Word:
    """Give the sum in LSBs of the output, in a word that is wider than the output."""
    widths = pipeline.stage.widths
    shift, least_bits = widths.shift, widths.output.bits + 1
    if shift > 0:
        rounded = Word("rounded", max(total.bits, widths.accumulator_bits, least_bits))
        value = f"{total.widened(rounded.bits)} + {signed(1 << (shift - 1), rounded.bits)}"
        pipeline.add_words("half an LSB is added, so that the shift rounds halves upward.", {rounded: value})
        whole, value = Word("whole", rounded.bits), f"rounded >>> {shift}"
    else:
        whole = Word("whole", max(total.bits - shift, least_bits))
        value = total.widened(whole.bits, -shift)
    pipeline.add_lines("The sum, in LSBs of the output.", [f"{whole.declared('wire')} = {value};"])
    return whole


def _saturated(pipeline: Pipeline, whole: Word) -> str:
    top, bits = whole.bits - 1, pipeline.stage.widths.output.bits
    signs, sign = f"{whole.name}[{top}:{bits - 1}]", whole.sign
    lines = [
        f"wire fits = (&{signs}) || !(|{signs});",
        f"wire [{bits - 1}:0] saturated = fits ? {whole.name}[{bits - 1}:0] : {{{sign}, {{{bits - 1}{{!{sign}}}}}}};",
    ]
    pipeline.add_lines(f"It saturates at {bits} bits.", lines)
    return "saturated"
