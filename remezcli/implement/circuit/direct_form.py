"""The Verilog for a stage with multipliers: fold, multiply, sum the lanes, and accumulate over the steps."""

from remezcli.implement.circuit.delay_line import delay_line
from remezcli.implement.circuit.pipeline import Pipeline
from remezcli.implement.circuit.schedule import Lane, Schedule
from remezcli.implement.circuit.text import Word, begin_end, signed, table
from remezcli.model.arrays import signed_bits


def direct_form(pipeline: Pipeline, schedule: Schedule, recalled: list[int]) -> Word:
    """Add the levels from the input to the sum, and give the sum. Other paths read the input at `recalled` delays."""
    ports = [port for lane in schedule.lanes for port in lane.ports]
    for_others = [dict.fromkeys(range(schedule.cadence.steps), -delay) for delay in recalled]
    operands = delay_line(pipeline, ports + for_others)
    operands, pipeline.carried = operands[: len(ports)], operands[len(ports) :]
    is_folded, store = len(ports) > len(schedule.lanes), "RAM" if pipeline.cost.ram_bits else "registers"
    pipeline.form = f"{'A folded' if is_folded else 'A'} direct form, with its samples in {store}"
    pipeline.cost.adders += len(ports) - 1  # to fold the pairs, and to sum the lanes
    if is_folded:
        operands = _folded(pipeline, schedule, operands)
    gains = [max(map(abs, lane.taps)) * len(lane.ports) for lane in schedule.lanes]  # the most, in samples
    total = _tree(pipeline, _products(pipeline, schedule, operands, gains), gains)
    return total if all(schedule.cadence.emits) else _accumulated(pipeline, total)


def _folded(pipeline: Pipeline, schedule: Schedule, operands: list[Word]) -> list[Word]:
    operator, symmetry = (" + ", "symmetric") if schedule.fold_sign > 0 else (" - ", "antisymmetric")
    ports, pairs = iter(operands), {}
    for number, lane in enumerate(schedule.lanes):
        pair = Word(f"pair{number}", pipeline.sample.bits + len(lane.ports) - 1)
        pairs[pair] = operator.join(next(ports).widened(pair.bits) for _ in lane.ports)
    return pipeline.add_words(f"the taps are {symmetry}, so two samples share a product.", pairs)


def _products(pipeline: Pipeline, schedule: Schedule, operands: list[Word], gains: list[int]) -> list[Word]:
    declarations: list[str] = []
    moves, products = [], []
    for number, (lane, operand, gain) in enumerate(zip(schedule.lanes, operands, gains, strict=True)):
        if lane.is_shift:
            shift = max(map(abs, lane.taps)).bit_length() - 1
            product = pipeline.sum_word(f"product{number}", gain, operand.bits + shift)
            value = f"{'-' if min(lane.taps) < 0 else ''}{operand.widened(product.bits, shift)}"
            pipeline.cost.adders += min(lane.taps) < 0
        else:
            tap = _tap(pipeline, lane, number, declarations)
            if pipeline.is_one_bit:
                product = pipeline.sum_word(f"product{number}", gain, tap.bits + len(lane.ports) - 1)
                size = Word(f"size{number}", product.bits)
                declarations.append(f"{size.declared('wire')} = {_times_size_of(operand, tap, size.bits)};")
                value = f"{operand.sign} ? -{size.name} : {size.name}"
                pipeline.cost.adders += 1
            else:
                product = pipeline.sum_word(f"product{number}", gain, max(operand.bits, tap.bits))
                value = f"{operand.name} * {tap.name}"
                pipeline.cost.multipliers += 1
        declarations.append(f"{product.declared()};")
        moves.append(f"{product.name} <= {value};")
        products.append(product)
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
    pipeline.cost.table_bits += len(lane.taps) * bits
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


def _tree(pipeline: Pipeline, terms: list[Word], gains: list[int]) -> Word:
    """Sum terms in pairs, a level at a time. `gains` has the most that each can be, in samples at full scale."""
    while len(terms) > 1:
        gains, sums = [sum(gains[first : first + 2]) for first in range(0, len(gains), 2)], {}
        for number, gain in enumerate(gains):
            pair = terms[2 * number : 2 * number + 2]
            word = pipeline.sum_word(f"sum{number}_{pipeline.level + 1}", gain, max(each.bits for each in pair))
            sums[word] = " + ".join(each.widened(word.bits) for each in pair)
        terms = pipeline.add_words(f"{len(terms)} terms are summed in pairs.", sums)
    return terms[0]


def _accumulated(pipeline: Pipeline, term: Word) -> Word:
    total = Word("total", max(pipeline.sum_bits, term.bits))
    pipeline.cost.adders += 1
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
