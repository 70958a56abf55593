"""The Verilog for a stage with multipliers: fold, multiply, sum the lanes, and accumulate over the steps."""

from __future__ import annotations

from typing import NamedTuple

from remezcli.implement.circuit.circuit import DirectForm
from remezcli.implement.circuit.delay_line import Rings
from remezcli.implement.circuit.schedule import Lane, Schedule
from remezcli.implement.verilog.delay_line import rings, shift_register
from remezcli.implement.verilog.pipeline import Pipeline
from remezcli.implement.verilog.text import Word, begin_end, registers, signed, table
from remezcli.model.arrays import signed_bits


class _PartialSum(NamedTuple):
    word: Word
    gain: int  # the most that it can be, in samples at full scale


def direct_form(pipeline: Pipeline, form: DirectForm) -> Word:
    """Add the levels from the input to the sum, and give the sum."""
    line, schedule = form.line, form.schedule
    operands = rings(pipeline, line) if isinstance(line, Rings) else shift_register(pipeline, line)
    own = len(operands) - len(schedule.recalled)
    operands, pipeline.carried = operands[:own], operands[own:]
    if form.is_folded:
        operands = _folded(pipeline, schedule, operands)
    sums = _products(pipeline, schedule, operands)
    while len(sums) > 1:
        sums = _summed_in_pairs(pipeline, sums)
    return _accumulated(pipeline, sums[0].word) if form.accumulates else sums[0].word


def _folded(pipeline: Pipeline, schedule: Schedule, operands: list[Word]) -> list[Word]:
    ports, operator = iter(operands), " + " if schedule.fold_sign > 0 else " - "
    pairs, moves = [], []
    for number, lane in enumerate(schedule.lanes):
        pair = Word(f"pair{number}", pipeline.sample.bits + bool(lane.older))
        pairs.append(pair)
        moves.append(f"{pair.name} <= {operator.join(next(ports).widened(pair.bits) for _ in lane.ports)};")
    symmetry = "symmetric" if schedule.fold_sign > 0 else "antisymmetric"
    about = f"the taps are {symmetry}, so two samples share a product."
    pipeline.add_level(about, registers(pairs), moves)
    return pairs


def _products(pipeline: Pipeline, schedule: Schedule, operands: list[Word]) -> list[_PartialSum]:
    declarations: list[str] = []
    moves, products = [], []
    for number, (lane, operand) in enumerate(zip(schedule.lanes, operands, strict=True)):
        gain = max(map(abs, lane.taps)) * len(lane.ports)
        if lane.is_shift:
            shift = max(map(abs, lane.taps)).bit_length() - 1
            product = pipeline.sum_word(f"product{number}", gain, operand.bits + shift)
            value = f"{'-' if min(lane.taps) < 0 else ''}{operand.widened(product.bits, shift)}"
        else:
            tap = _tap(pipeline, lane, number, declarations)
            if pipeline.stage.is_one_bit:
                product = pipeline.sum_word(f"product{number}", gain, tap.bits + bool(lane.older))
                size = Word(f"size{number}", product.bits)
                declarations.append(f"{size.declared('wire')} = {_times_size_of(operand, tap, size.bits)};")
                value = f"{operand.sign} ? -{size.name} : {size.name}"
            else:
                product = pipeline.sum_word(f"product{number}", gain, max(operand.bits, tap.bits))
                value = f"{operand.name} * {tap.name}"
        declarations.append(f"{product.declared()};")
        moves.append(f"{product.name} <= {value};")
        products.append(_PartialSum(product, gain))
    pipeline.add_level("the products.", declarations, moves)
    return products


def _tap(pipeline: Pipeline, lane: Lane, number: int, declarations: list[str]) -> Word:
    """Give a lane's tap: a constant, which joins `declarations`, or a register that its table fills for each step."""
    bits = signed_bits(lane.taps)
    if constant := lane.constant:
        tap = Word(f"TAP{number}", bits)
        declarations.append(f"{tap.declared('localparam')} = {signed(constant, bits)};")
        return tap
    tap, taps = Word(f"tap{number}", bits), f"taps{number}"
    pipeline.add(
        f"The tap that lane {number} multiplies by, at each step.",
        [*table(taps, f"reg signed [{bits - 1}:0]", [signed(each, bits) for each in lane.taps]), f"{tap.declared()};"],
        [f"{tap.name} <= {taps}[{pipeline.at('step', pipeline.level - 1)}];"],
    )
    return tap


def _times_size_of(operand: Word, tap: Word, bits: int) -> str:
    """Select the tap times the size of a one-bit sample, or of a pair of them, which is 0, 1 or 2."""
    twice = f"{operand.name}[1] ? {tap.widened(bits, 1)} : " if operand.bits > 2 else ""
    return f"{operand.name}[0] ? {tap.widened(bits)} : {twice}{signed(0, bits)}"


def _summed_in_pairs(pipeline: Pipeline, sums: list[_PartialSum]) -> list[_PartialSum]:
    results, moves = [], []
    for first in range(0, len(sums), 2):
        words, gains = zip(*sums[first : first + 2], strict=True)
        name = f"sum{first // 2}_{pipeline.level + 1}"
        word = pipeline.sum_word(name, sum(gains), max(each.bits for each in words))
        results.append(_PartialSum(word, sum(gains)))
        moves.append(f"{name} <= {' + '.join(each.widened(word.bits) for each in words)};")
    about = f"{len(sums)} terms are summed in pairs."
    pipeline.add_level(about, registers([each.word for each in results]), moves)
    return results


def _accumulated(pipeline: Pipeline, term: Word) -> Word:
    total = Word("total", max(pipeline.stage.sum_bits, term.bits))
    moves = [
        f"total <= (is_complete ? {signed(0, total.bits)} : total) + {term.widened(total.bits)};",
        f"is_complete <= {pipeline.at('emits')};",
    ]
    pipeline.add_level(
        "the sum over an output's steps.",
        [f"{total.declared()};", "reg is_complete;  // so the next step begins a new sum"],
        begin_end(f"if ({pipeline.at('valid')})", moves),
        ["is_complete <= 1'b1;"],
    )
    return total
