"""The Verilog for a delay line. It gives each of the lanes' ports the sample that a step reads."""

from remezcli.implement.c.text import indented
from remezcli.implement.circuit.delay_line import Ring, Rings, ShiftRegister
from remezcli.implement.verilog.pipeline import Pipeline
from remezcli.implement.verilog.text import Word, begin_end, registers, signed, unsigned


def shift_register(pipeline: Pipeline, line: ShiftRegister) -> list[Word]:
    """Add a delay line in registers, and give the word that each port reads."""
    bits = pipeline.sample.bits
    ages = sorted({age for port in line.ages for age in port if age is not None})
    aged = {age: Word(f"x{age}", bits) for age in ages}
    shifted = f"{{line[{(line.words - 1) * bits - 1}:0], sample}}" if line.words > 1 else "sample"
    pipeline.add_level(
        "the delay line. x<k> is the input of k samples ago.",
        [
            f"reg [{line.words * bits - 1}:0] line;",
            *(f"{word.declared('wire')} = line[{(age + 1) * bits - 1}:{age * bits}];" for age, word in aged.items()),
        ],
        [f"if ({pipeline.is_input()}) line <= {shifted};"],
        ["line <= 0;"],
    )
    if not line.has_multiplexers:
        return [aged[port[0] or 0] for port in line.ages]

    words = [Word(f"operand{number}", bits) for number in range(len(line.ages))]
    moves = []
    for word, port in zip(words, line.ages, strict=True):
        sources = [signed(0, bits) if age is None else aged[age].name for age in port]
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


def rings(pipeline: Pipeline, line: Rings) -> list[Word]:
    """Add a delay line in RAM, and give the word that each port reads."""
    # Two bits to spare: the top one is the sign of an index, and the next shows that no index is negative any more.
    counted = max(line.reach, 4 * pipeline.cadence.inputs).bit_length()
    index_bits = max(counted + 2, *(ring.address_bits for ring in line.rings))
    _add_counters(pipeline, line, index_bits)
    _add_indices(pipeline, line, index_bits)
    _add_memories(pipeline, line, index_bits)
    bits, numbers = pipeline.sample.bits, range(len(line.rings))
    about = "the samples that this step multiplies. What a RAM held before the reset is never used."
    values = {Word(f"operand{each}", bits): f"is_live{each} ? read{each} : {signed(0, bits)}" for each in numbers}
    return pipeline.add_words(about, values)


def _add_counters(pipeline: Pipeline, line: Rings, bits: int) -> None:
    cadence = pipeline.cadence
    at_end = "valid" if cadence.steps == 1 else f"valid && step == {unsigned(cadence.steps - 1, pipeline.step_bits)}"
    write_bits = max(ring.address_bits for ring in line.rings if ring.feeder is None)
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


def _add_indices(pipeline: Pipeline, line: Rings, bits: int) -> None:
    declarations, moves = [], []
    for number, ring in enumerate(line.rings):
        index = "base"
        if ring.start:
            index += f" {'-' if ring.start < 0 else '+'} {unsigned(abs(ring.start), bits)}"
        if ring.direction:
            index += f" {'-' if ring.direction < 0 else '+'} {_offset(pipeline, line, ring, bits)}"
        declarations.append(f"{Word(f'index{number}', bits).declared()};")
        moves.append(f"index{number} <= {index};")
        if not all(ring.is_read):
            declarations.append(f"reg is_read{number};")
            moves.append(f"is_read{number} <= {pipeline.flag(ring.is_read)};")
    pipeline.add_level("the number of the sample that each ring is to give.", declarations, moves)


def _offset(pipeline: Pipeline, line: Rings, ring: Ring, bits: int) -> str:
    name, own_bits = "step", pipeline.step_bits
    if ring.column is not None:
        name, own_bits = f"offset{ring.column}", max(line.offsets[ring.column]).bit_length()
    return f"{{{unsigned(0, bits - own_bits)}, {name}}}" if own_bits < bits else f"{name}[{bits - 1}:0]"


def _add_memories(pipeline: Pipeline, line: Rings, index_bits: int) -> None:
    bits = pipeline.sample.bits
    declarations, moves = [], []
    for number, ring in enumerate(line.rings):
        address = f"[{ring.address_bits - 1}:0]"
        memory = f"reg [{bits - 1}:0] ring{number} [0:{(1 << ring.address_bits) - 1}];"
        if ring.feeder is None:
            # The attribute spares the logic for a read of the word that is being written, which no step needs here.
            declarations.append(f"(* no_rw_check *) {memory}  // of the input")
            is_input = "valid" if all(pipeline.cadence.takes) else "valid && takes"
            moves += begin_end(f"if ({is_input})", [f"ring{number}[count{address}] <= sample;"])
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
        if fed_bits := max((each.address_bits for each in line.rings if each.feeder == number), default=0):
            declarations.append(f"reg [{fed_bits - 1}:0] read_index{number};")
            moves.append(f"read_index{number} <= index{number}[{fed_bits - 1}:0];")
    pipeline.add_level("the delay line, in RAM.", declarations, moves)
