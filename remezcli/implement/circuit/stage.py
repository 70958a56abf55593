"""One stage as a module: its sum, and then the rounding, the saturation and the output register.

Every width and shift that decides an output is the datapath's. A one-bit stage sums taps × ±1, and scales the sum to
`Datapath.full_scale` before it rounds, which gives the same integers with no multiplier.
"""

from remezcli.implement.circuit.cic import integrators_and_combs
from remezcli.implement.circuit.direct_form import direct_form
from remezcli.implement.circuit.pipeline import Pipeline
from remezcli.implement.circuit.schedule import Cadence, cheapest_schedule
from remezcli.implement.circuit.text import Word, comment, instance, joined, module, signed, stream
from remezcli.implement.circuit.transposed_form import transposed_form
from remezcli.implement.datapath import RunningStage
from remezcli.implement.parts import stage_in_words
from remezcli.model.figures import counted


def stage_pipeline(running: RunningStage, most_steps: int, is_one_bit: bool, recalled: list[int]) -> Pipeline:
    """Build a stage whose period may take so many steps. Other paths read its input at the delays `recalled`."""
    stage = running.stage
    if stage.cic_stages:
        pipeline = Pipeline(running, Cadence.of(stage.factor, [1] * stage.up), is_one_bit)
        total = integrators_and_combs(pipeline, stage.cic_stages)
    elif stage.taps.graph:
        pipeline = Pipeline(running, Cadence.of_every_sample(stage.factor), is_one_bit)
        total = transposed_form(pipeline, stage.taps.graph)
    else:
        schedule = cheapest_schedule(running, most_steps)
        pipeline = Pipeline(running, schedule.cadence, is_one_bit)
        total = direct_form(pipeline, schedule, recalled)
    if is_one_bit:
        total = _at_full_scale(pipeline, total)
    _add_saturation(pipeline, _shifted(pipeline, total))
    return pipeline


def stage_module(name: str, number: int, stage: Pipeline, buffer: str) -> list[str]:
    """Write one stage's module. `buffer` names the module that holds its output."""
    result = joined([*(word.name for word in reversed(stage.carried)), "saturated"])
    output = instance(buffer, "output_buffer", [result, stage.is_output(), "advance"], stream("m_axis"))
    body = [*stage.lines(), "", *comment(f"Clock {stage.level + 1}: the output."), *output]
    cost = f"{counted(stage.cost.multipliers, 'multiplier')} and {counted(stage.cost.adders, 'adder')}"
    about = f"Stage {number}: {stage_in_words(stage.running.stage)}. {stage.form}: {cost}."
    return module(name, about, stage.input_bits, stage.output_bits, body)


def _at_full_scale(pipeline: Pipeline, total: Word) -> Word:
    widths = pipeline.widths
    shift = widths.input.bits - 1
    scaled = Word("scaled", max(widths.accumulator_bits, total.bits + shift))
    value = f"{total.widened(scaled.bits, shift)} - {total.widened(scaled.bits)}"
    pipeline.add_words(f"a bit stands for +/-(2^{shift} - 1), and so far for +/-1.", {scaled: value})
    pipeline.cost.adders += 1
    return scaled


def _shifted(pipeline: Pipeline, total: Word) -> Word:
    """Give the sum in LSBs of the output, in a word that is wider than the output."""
    widths = pipeline.widths
    shift, least_bits = widths.shift, widths.output.bits + 1
    if shift > 0:
        rounded = Word("rounded", max(total.bits, widths.accumulator_bits, least_bits))
        value = f"{total.widened(rounded.bits)} + {signed(1 << (shift - 1), rounded.bits)}"
        pipeline.add_words("half an LSB is added, so that the shift rounds halves upward.", {rounded: value})
        pipeline.cost.adders += 1
        whole, value = Word("whole", rounded.bits), f"rounded >>> {shift}"
    else:
        whole = Word("whole", max(total.bits - shift, least_bits))
        value = total.widened(whole.bits, -shift)
    pipeline.add_lines("The sum, in LSBs of the output.", [f"{whole.declared('wire')} = {value};"])
    return whole


def _add_saturation(pipeline: Pipeline, whole: Word) -> None:
    top, bits = whole.bits - 1, pipeline.widths.output.bits
    signs, sign = f"{whole.name}[{top}:{bits - 1}]", whole.sign
    lines = [
        f"wire fits = (&{signs}) || !(|{signs});",
        f"wire [{bits - 1}:0] saturated = fits ? {whole.name}[{bits - 1}:0] : {{{sign}, {{{bits - 1}{{!{sign}}}}}}};",
    ]
    pipeline.add_lines(f"It saturates at {bits} bits.", lines)
