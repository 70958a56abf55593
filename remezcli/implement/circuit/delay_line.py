"""Where a stage keeps its samples: in one shift register, or in a ring of RAM for each port that reads them.

A sample lies in a ring at its index, modulo the ring's size. If every ring were written with the input, each would have
to reach back to its oldest sample. So a ring is written instead with what the port before it reads, wherever that port
sees every sample in time, and then it spans only those two ports' taps.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from remezcli.implement.c.text import indented
from remezcli.implement.circuit.pipeline import Pipeline
from remezcli.implement.circuit.schedule import Cadence, Reads
from remezcli.implement.circuit.text import Word, begin_end, registers, signed, unsigned

LEAST_RING_BITS = 256  # 16 samples of 16 bits for each port. With fewer, a block of RAM is almost all waste.
_STEPS_TO_PASS_ON = 2  # one to read a sample, and one to write it to the next ring
_FEEDERS_TRIED = 3  # the nearest ports: enough to step over a half-band filter's centre


class _Ring(NamedTuple):
    """One port's RAM."""

    address_bits: int
    feeder: int | None  # the port whose reads are written to it; None for the input
    is_read: tuple[bool, ...]  # for each step


def delay_line(pipeline: Pipeline, ports: Sequence[Reads]) -> list[Word]:
    """Add a delay line, in registers or in RAM, and give the word in which each port has a step's sample."""
    newest = pipeline.cadence.newest
    ages = [{step: newest[step] - index for step, index in reads.items()} for reads in ports]
    length = 1 + max(max(port.values()) for port in ages)
    if length * pipeline.sample.bits >= LEAST_RING_BITS * len(ports):
        return _rings(pipeline, ports)
    aged = _shift_register(pipeline, sorted({age for port in ages for age in port.values()}))
    return _selected(pipeline, [{step: aged[age] for step, age in port.items()} for port in ages])


def _shift_register(pipeline: Pipeline, ages: list[int]) -> dict[int, Word]:
    """Give the sample of each of these ages, which are in order."""
    bits, length = pipeline.sample.bits, ages[-1] + 1
    aged = {age: Word(f"x{age}", bits) for age in ages}
    shifted = f"{{line[{(length - 1) * bits - 1}:0], sample}}" if length > 1 else "sample"
    pipeline.add_level(
        "the delay line. x<k> is the input of k samples ago.",
        [
            f"reg [{length * bits - 1}:0] line;",
            *(f"{word.declared('wire')} = line[{(age + 1) * bits - 1}:{age * bits}];" for age, word in aged.items()),
        ],
        [f"if ({pipeline.is_input()}) line <= {shifted};"],
        ["line <= 0;"],
    )
    pipeline.cost.register_bits += length * bits
    return aged


def _selected(pipeline: Pipeline, ports: list[dict[int, Word]]) -> list[Word]:
    """Add multiplexers, if any port reads different words at different steps."""
    bits, steps = pipeline.sample.bits, range(pipeline.cadence.steps)
    if all(port.get(step) == port.get(0) for port in ports for step in steps):
        return [port[0] for port in ports]
    words = [Word(f"operand{number}", bits) for number in range(len(ports))]
    moves = []
    for word, port in zip(words, ports, strict=True):
        sources = [port[step].name if step in port else signed(0, bits) for step in steps]
        usual = max(dict.fromkeys(reversed(sources)), key=sources.count)
        cases = [
            f"{unsigned(step, pipeline.step_bits)}: {word.name} <= {source};"
            for step, source in enumerate(sources)
            if source != usual
        ]
        default = f"{word.name} <= {usual};"
        selected = [f"case ({pipeline.at('step')})", *indented([*cases, f"default: {default}"]), "endcase"]
        moves += selected if cases else [default]
    pipeline.add_level("the samples that this step multiplies.", registers(words), moves)
    return words


def _rings(pipeline: Pipeline, ports: Sequence[Reads]) -> list[Word]:
    cadence, bits, numbers = pipeline.cadence, pipeline.sample.bits, range(len(ports))
    newest_first = sorted(numbers, key=lambda port: -max(ports[port].values()))
    ranks, rings = {port: rank for rank, port in enumerate(newest_first)}, []
    for port, reads in enumerate(ports):
        nearest = newest_first[max(ranks[port] - _FEEDERS_TRIED, 0) : ranks[port]]
        rings.append(_smallest_ring(reads, {feeder: ports[feeder] for feeder in nearest}, cadence))
    reach = -min(min(reads.values()) for reads in ports)
    # Two bits to spare: the top one is the sign of an index, and the next shows that no index is negative any more.
    index_bits = max(max(reach, 4 * cadence.inputs).bit_length() + 2, *(ring.address_bits for ring in rings))
    _add_counters(pipeline, rings, index_bits)

    indices = {port: _index(pipeline, ports[port], index_bits) for port in newest_first}
    declarations, moves = [], []
    for number, ring in enumerate(rings):
        declarations.append(f"{Word(f'index{number}', index_bits).declared()};")
        moves.append(f"index{number} <= {indices[number]};")
        if not all(ring.is_read):
            declarations.append(f"reg is_read{number};")
            moves.append(f"is_read{number} <= {pipeline.flag(ring.is_read)};")
    pipeline.add_level("the number of the sample that each ring is to give.", declarations, moves)

    _add_memories(pipeline, rings, index_bits)
    about = "the samples that this step multiplies. What a RAM held before the reset is never used."
    values = {Word(f"operand{each}", bits): f"is_live{each} ? read{each} : {signed(0, bits)}" for each in numbers}
    return pipeline.add_words(about, values)


def _smallest_ring(reads: Reads, feeders: dict[int, Reads], cadence: Cadence) -> _Ring:
    """Choose what a port's ring is written with: the input, or the reads of one of these other ports."""
    # The next step's input is written while this step's samples are read.
    inputs = {step: index + 1 for step, index in enumerate(cadence.newest)}
    is_read, needed = tuple(step in reads for step in range(cadence.steps)), _first_reads(reads, cadence)
    rings = [_Ring(_address_bits(inputs, reads, cadence), None, is_read)]
    for feeder, writes in feeders.items():
        seen = _first_reads(writes, cadence)
        if all(sample in seen and seen[sample] + _STEPS_TO_PASS_ON <= time for sample, time in needed.items()):
            rings.append(_Ring(_address_bits(writes, reads, cadence), feeder, is_read))
    return min(rings, key=lambda ring: ring.address_bits)


def _first_reads(reads: Reads, cadence: Cadence) -> dict[int, int]:
    """Give the step, counted from this period's start, at which each of its inputs is first read."""
    first: dict[int, int] = {}
    inputs = cadence.inputs
    for step, index in reads.items():
        periods, sample = divmod(index, inputs)
        time = step - periods * cadence.steps
        first[sample] = min(time, first.get(sample, time))
    return first


def _address_bits(writes: Reads, reads: Reads, cadence: Cadence) -> int:
    """Size a ring so that no sample that is read, or written again, shares its place with a newer one."""
    newest, span = max(writes.values()) - cadence.inputs, 1  # as the period before left it
    for step in range(cadence.steps):
        newest = max(newest, writes.get(step, newest))
        span = max(span, newest - writes.get(step, newest), newest - reads.get(step, newest))
    return span.bit_length()


def _index(pipeline: Pipeline, reads: Reads, bits: int) -> str:
    """Give the number of the sample that a port reads: the base, plus a constant, plus or minus an offset.

    The offset is the step's number if that will do, or a column of the stage's table, which ports share if they can.
    """
    steps, oldest = tuple(range(pipeline.cadence.steps)), min(reads.values())
    own = tuple(reads.get(step, oldest) - oldest for step in steps)
    for column, direction in product([steps, *pipeline.columns["offset"], own], (0, 1, -1)):
        start, *others = {index - direction * column[step] for step, index in reads.items()}
        if not others:
            break
    index = "base"
    if start:
        index += f" {'-' if start < 0 else '+'} {unsigned(abs(start), bits)}"
    if direction:
        name, spare = "step" if column is steps else pipeline.tabled("offset", column), bits - max(column).bit_length()
        offset = f"{{{unsigned(0, spare)}, {name}}}" if spare > 0 else f"{name}[{bits - 1}:0]"
        index += f" {'-' if direction < 0 else '+'} {offset}"
    return index


def _add_counters(pipeline: Pipeline, rings: list[_Ring], bits: int) -> None:
    cadence = pipeline.cadence
    at_end = "valid" if cadence.steps == 1 else f"valid && step == {unsigned(cadence.steps - 1, pipeline.step_bits)}"
    write_bits = max(ring.address_bits for ring in rings if ring.feeder is None)
    pipeline.add(
        "Samples are numbered from the reset. A ring holds each at its number, modulo the ring's size.",
        [
            f"reg [{write_bits - 1}:0] count;  // the number of the next input",
            f"reg [{bits - 1}:0] base;  // the number of the newest sample in this period's first output",
            "reg is_full;  // no tap reaches back before the reset any more, so base is free to wrap",
        ],
        [
            f"if ({pipeline.is_input()}) count <= count + {unsigned(1, write_bits)};",
            f"if ({at_end}) base <= base + {unsigned(cadence.inputs, bits)};",
            f"if (base[{bits - 2}]) is_full <= 1'b1;",
        ],
        [f"count <= {unsigned(0, write_bits)};", f"base <= {unsigned(0, bits)};", "is_full <= 1'b0;"],
    )


def _add_memories(pipeline: Pipeline, rings: list[_Ring], index_bits: int) -> None:
    bits = pipeline.sample.bits
    declarations, moves = [], []
    for number, ring in enumerate(rings):
        address = f"[{ring.address_bits - 1}:0]"
        memory = f"reg [{bits - 1}:0] ring{number} [0:{(1 << ring.address_bits) - 1}];"
        pipeline.cost.ram_bits += bits << ring.address_bits
        if ring.feeder is None:
            # The attribute spares the logic for a read of the word that is being written, which no step needs here.
            declarations.append(f"(* no_rw_check *) {memory}  // of the input")
            moves += begin_end(f"if ({pipeline.is_input(0)})", [f"ring{number}[count{address}] <= sample;"])
        else:
            declarations.append(f"{memory}  // of what ring{ring.feeder} gives")
            write = f"ring{number}[read_index{ring.feeder}{address}] <= read{ring.feeder};"
            moves += begin_end(f"if ({pipeline.at('valid', 2)} && is_live{ring.feeder})", [write])
        is_live = f"is_full || index{number} >= {signed(0, index_bits)}"
        declarations += [f"{Word(f'read{number}', bits).declared()};", f"reg is_live{number};"]
        moves += [
            f"read{number} <= ring{number}[index{number}{address}];",
            f"is_live{number} <= {is_live if all(ring.is_read) else f'is_read{number} && ({is_live})'};",
        ]
        if fed_bits := max((each.address_bits for each in rings if each.feeder == number), default=0):
            declarations.append(f"reg [{fed_bits - 1}:0] read_index{number};")
            moves.append(f"read_index{number} <= index{number}[{fed_bits - 1}:0];")
    pipeline.add_level("the delay line, in RAM.", declarations, moves)
