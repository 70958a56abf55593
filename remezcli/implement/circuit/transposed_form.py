"""The Verilog for a stage without multipliers.

A graph of shifts and adds makes every product of a sample, and a chain of adders and delays sums them. Every adder is
followed by a register.
"""

import numpy as np

from remezcli.implement.circuit.delay_line import LEAST_RING_BITS
from remezcli.implement.circuit.pipeline import Pipeline
from remezcli.implement.circuit.text import Word, begin_end, joined, registers, repeated, signed, unsigned
from remezcli.model.adders import AdderGraph, adder_count, shifted_fundamental

_REGISTERS_AROUND_A_RING = 3  # of partial sums: the adder's, the read's, and one for the zeros after a reset


def transposed_form(pipeline: Pipeline, graph: AdderGraph) -> Word:
    """Add the levels from the input to the sum, and give the sum."""
    pipeline.form = "A transposed form, of shifts and adds"
    pipeline.cost.adders += adder_count(graph, pipeline.running.taps)
    taps = np.trim_zeros(pipeline.running.taps, "b").tolist()
    sample = Word("times1_1", pipeline.sample.bits)
    value = "sample" if all(pipeline.cadence.takes) else f"takes ? sample : {signed(0, sample.bits)}"
    pipeline.add_words("the input. times<m>_<n> is m times a sample, at clock n.", {sample: value})
    multiples = {1: sample}
    for depth, needed in enumerate(_needed_after_each_depth(graph, taps), 1):
        multiples = _graph_level(pipeline, graph, depth, multiples, needed)
    return _adder_chain(pipeline, taps, multiples)


def _needed_after_each_depth(graph: AdderGraph, taps: list[int]) -> list[set[int]]:
    """Give the fundamentals that a tap or a deeper adder still has to read."""
    needed = [{shifted_fundamental(tap).fundamental for tap in taps if tap}]
    for depth in range(graph.depth, 0, -1):
        adders = [adder for adder in graph.adders if adder.depth == depth and adder.fundamental in needed[0]]
        read = {term.fundamental for adder in adders for term in (adder.first, adder.second)}
        needed.insert(0, needed[0] | read)
    return needed[1:]


def _graph_level(
    pipeline: Pipeline, graph: AdderGraph, depth: int, before: dict[int, Word], needed: set[int]
) -> dict[int, Word]:
    adders = [adder for adder in graph.adders if adder.depth == depth and adder.fundamental in needed]
    level = pipeline.level + 1
    after = {each: Word(f"times{each}_{level}", word.bits) for each, word in before.items() if each in needed}
    moves = [f"{word.name} <= {before[each].name};" for each, word in after.items()]
    dropped = []
    for adder in adders:
        terms = [(before[term.fundamental], term.shift) for term in (adder.first, adder.second)]
        bits = pipeline.sample.bits + adder.fundamental.bit_length() + adder.right_shift
        bits = max(bits, *(word.bits + shift for word, shift in terms))  # a difference is no narrower than its terms
        if adder.second.sign > 0:
            value = _sum_of_one_sign(terms, bits)
        else:
            value = " - ".join(word.widened(bits, shift) for word, shift in terms)
        result = after[adder.fundamental] = Word(f"times{adder.fundamental}_{level}", bits - adder.right_shift)
        if adder.right_shift:
            zeros = f"unused_zeros{adder.fundamental}"
            dropped.append(f"reg [{adder.right_shift - 1}:0] {zeros};")
            moves.append(f"{{{result.name}, {zeros}}} <= {value};")
        else:
            moves.append(f"{result.name} <= {value};")
    about = "more multiples, each from two earlier ones. All have the sample's sign, so a sum only copies it."
    pipeline.add_level(about, [*registers(list(after.values())), *dropped], moves)
    return after


def _sum_of_one_sign(terms: list[tuple[Word, int]], bits: int) -> str:
    """Add shifted multiples of one sample. They have its sign, so only the bits below that need an adder.

    Nor is the sign then on both inputs of a carry cell, which can make the router of nextpnr-ice40 0.4 loop.
    """
    below = max(word.bits + shift for word, shift in terms) - 1
    carry = ["1'b0"] * (bits > below + 1)
    addends, signs = [], []
    for word, shift in terms:
        if word.bits + shift > below:
            addends.append(joined([*carry, f"{word.name}[{word.bits - 2}:0]", *[unsigned(0, shift)] * bool(shift)]))
            signs.append(word.sign)  # of two, either would do, but a linter would find the other unused
        else:
            addends.append(joined([*carry, *word.parts(below, shift)]))
    return joined([repeated(" & ".join(signs), bits - below - len(carry)), " + ".join(addends)])


def _adder_chain(pipeline: Pipeline, taps: list[int], multiples: dict[int, Word]) -> Word:
    """Sum from the last tap to the first. Until a positive tap comes, the chain holds minus its sum."""
    spread = pipeline.running.stage.spread
    lag = spread - _REGISTERS_AROUND_A_RING  # the steps from a sum's write to its read, if the delays are in RAM
    in_ram = lag * pipeline.widths.accumulator_bits >= LEAST_RING_BITS and len(taps) > 1
    apart = 1 if in_ram else spread  # in registers
    words: list[Word] = []
    moves, sign, gain = [], 0, 0
    for place in range((len(taps) - 1) * apart, -1, -1):
        name, number = f"partial{place}", place // apart
        tap = 0 if place % apart else taps[number]
        later = (_delayed(words[-1]) if in_ram else words[-1]) if words else None
        if later and not tap:
            words.append(Word(name, later.bits))
            moves.append(f"{name} <= {later.name};")
            continue
        term, gain = shifted_fundamental(tap), gain + abs(tap)
        multiple = multiples[term.fundamental]
        word = pipeline.sum_word(name, gain, max(multiple.bits + term.shift, later.bits if later else 0))
        words.append(word)
        product = multiple.widened(word.bits, term.shift)
        if not later:
            value, sign = product, term.sign
        elif sign < 0 < term.sign:
            value, sign = f"{product} - {later.widened(word.bits)}", 1
        else:
            value = f"{later.widened(word.bits)} {'+' if sign == term.sign else '-'} {product}"
        moves.append(f"{word.name} <= {value};  // h[{number}] = {tap}{', negated' if sign < 0 else ''}")
    is_step = f"if ({pipeline.at('valid')})"
    delayed = list(map(_delayed, words[:-1])) if in_ram else []
    about = "the transposed form. partial<k> sums the products of the taps from its place k on."
    pipeline.add_level(about, registers(words + delayed), begin_end(is_step, moves), [word.cleared for word in words])
    pipeline.cost.register_bits += sum(word.bits for word in words[:-1])
    if in_ram:
        _add_rings(pipeline, words[:-1], lag, is_step)
    if sign > 0:
        return words[-1]
    pipeline.cost.adders += 1
    total = Word("total", words[-1].bits)
    pipeline.add_lines("No tap is positive.", [f"{total.declared('wire')} = -{words[-1].name};"])
    return total


def _delayed(word: Word) -> Word:
    return word._replace(name=f"{word.name}_delayed")


def _add_rings(pipeline: Pipeline, sums: list[Word], lag: int, is_step: str) -> None:
    """Delay each partial sum by the taps' spread. The rings share their addresses."""
    bits = lag.bit_length()
    zero, one = unsigned(0, bits), unsigned(1, bits)
    counting = [f"write_at <= write_at + {one};", f"read_at <= read_at + {one};"]
    pipeline.add(
        f"The taps are {pipeline.running.stage.spread} samples apart, so the sums wait in RAM.",
        [f"reg [{bits - 1}:0] write_at, read_at;", "reg is_full;  // what is read was written since the reset"],
        begin_end(is_step, [*counting, f"if (read_at == {zero}) is_full <= 1'b1;"]),
        [f"write_at <= {zero};", f"read_at <= {unsigned((1 << bits) - lag, bits)};", "is_full <= 1'b0;"],
    )
    reads = [word._replace(name=f"{word.name}_read") for word in sums]
    declarations, accesses, moves = registers(reads), [], []
    for word, read in zip(sums, reads, strict=True):
        ring = f"{word.name}_ring"
        declarations.append(f"(* no_rw_check *) reg [{word.bits - 1}:0] {ring} [0:{(1 << bits) - 1}];")
        pipeline.cost.ram_bits += word.bits << bits
        accesses += [f"{ring}[write_at] <= {word.name};", f"{read.name} <= {ring}[read_at];"]
        moves.append(f"{_delayed(word).name} <= is_full ? {read.name} : {signed(0, word.bits)};")
    pipeline.add("A word is never read as it is written.", declarations, begin_end(is_step, accesses))
    resets = [_delayed(word).cleared for word in sums]
    pipeline.add("What a RAM held before the reset is never used.", [], begin_end(is_step, moves), resets)
