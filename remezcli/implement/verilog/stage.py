"""One stage as a module: its sum, and then the rounding, the saturation and the output register."""

from __future__ import annotations

from remezcli.implement.circuit.circuit import DirectForm, Hogenauer, StageCircuit, TransposedForm
from remezcli.implement.circuit.delay_line import Rings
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
            total = direct_form(pipeline, direct)
        case Hogenauer() as cic:
            total = integrators_and_combs(pipeline, cic)
        case TransposedForm() as transposed:
            total = transposed_form(pipeline, transposed)
    if stage.is_one_bit:
        total = _at_full_scale(pipeline, total)
    result = _saturated(pipeline, _shifted(pipeline, total))
    if pipeline.carried:
        result = joined([*(word.name for word in reversed(pipeline.carried)), result])
    output = instance(buffer, "output_buffer", [result, pipeline.is_output(), "advance"], stream("m_axis"))
    pipeline.add_lines(f"Clock {pipeline.level + 1}: the output.", output)
    about = f"Stage {number}: {stage_in_words(stage.running.stage)}. {_structure(stage)}."
    return module(name, about, stage.input_bits, stage.output_bits, pipeline.lines())


def _structure(stage: StageCircuit) -> str:
    match stage.form:
        case DirectForm(line=line) as direct:
            store = "RAM" if isinstance(line, Rings) else "registers"
            form = f"{'A folded' if direct.is_folded else 'A'} direct form, with its samples in {store}"
        case Hogenauer():
            form = "Integrators and combs"
        case TransposedForm():
            form = "A transposed form, of shifts and adds"
    return f"{form}: {counted(stage.cost.multipliers, 'multiplier')} and {counted(stage.cost.adders, 'adder')}"


def _at_full_scale(pipeline: Pipeline, total: Word) -> Word:
    widths = pipeline.stage.widths
    shift = widths.input.bits - 1
    scaled = Word("scaled", max(widths.accumulator_bits, total.bits + shift))
    pipeline.add_level(
        f"a bit stands for +/-(2^{shift} - 1), and so far for +/-1.",
        [f"{scaled.declared()};"],
        [f"scaled <= {total.widened(scaled.bits, shift)} - {total.widened(scaled.bits)};"],
    )
    return scaled


def _shifted(pipeline: Pipeline, total: Word) -> Word:
    """Give the sum in LSBs of the output, in a word that is wider than the output."""
    widths = pipeline.stage.widths
    shift, least_bits = widths.shift, widths.output.bits + 1
    if shift > 0:
        rounded = Word("rounded", max(total.bits, widths.accumulator_bits, least_bits))
        half = signed(1 << (shift - 1), rounded.bits)
        about = "half an LSB is added, so that the shift rounds halves upward."
        pipeline.add_level(about, [f"{rounded.declared()};"], [f"rounded <= {total.widened(rounded.bits)} + {half};"])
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
