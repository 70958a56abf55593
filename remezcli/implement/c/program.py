"""A whole C file, and the declarations that a header gives for it.

`process` takes its input a chunk at a time. It copies that to the first stage's buffer, and each stage then filters all
that it has into the next one's.
"""

import re
from collections.abc import Iterable
from functools import cached_property
from itertools import chain, count
from typing import Any
from zlib import crc32

import numpy as np

from remezcli.errors import SpecError
from remezcli.implement.c import interface
from remezcli.implement.c.arithmetic import Arithmetic, IntegerArithmetic, saturated, stored_type
from remezcli.implement.c.cic import cic_code
from remezcli.implement.c.fir import FirWriter
from remezcli.implement.c.helpers import Helpers, lines_of, without_comments
from remezcli.implement.c.interpolated import interpolated_code, trim_body
from remezcli.implement.c.one_bit import one_bit_code, table_count
from remezcli.implement.c.paths import sum_code
from remezcli.implement.c.spread import RingWriter, needs_rings
from remezcli.implement.c.stage import Field, Site, StageCode, copier
from remezcli.implement.c.text import block, function, indented, literal, opening_comment, remark, without_warning
from remezcli.implement.datapath import CHUNK, Datapath, RunningStage, SampleWord
from remezcli.implement.parts import Unit, stage_in_words
from remezcli.model.budget import Memory
from remezcli.model.chain import Term, is_series

_STEEP = 8  # a decimator by so much takes chunks of twice the size
_EACH_CHANNEL = "for (size_t channel = 0; channel < NAME_CHANNELS; channel++)"


class Program:
    """The code for a datapath whose input has the rate `fs`."""

    def __init__(self, name: str, datapath: Datapath, fs: float, writes_tables: bool = True) -> None:
        self._name, self._datapath, self._fs = name, datapath, fs
        self._helpers = Helpers(writes_tables)
        self._is_packed = datapath.is_one_bit and table_count(datapath.stages[0]) > 0
        self._parts = 2 if datapath.is_complex else 1
        self._one_state = "name_state" if datapath.channels == 1 else "name_channel"
        self._chunk = self._choose_chunk()
        self._codes = [self._stage_code(number, stage) for number, stage in enumerate(datapath.stages, 1)]

    @property
    def memory(self) -> Memory:
        """The bytes of its tables and its state on a 32-bit target, with the rows filled out to the widest vectors."""

        def structure(members: Iterable[np.dtype[Any]]) -> np.dtype[Any]:
            return np.dtype([(f"m{place}", each) for place, each in enumerate(members)], align=True)

        one = structure(structure(each.layout(self._helpers.sizes) for each in code.fields) for code in self._codes)
        return Memory(sum(self._helpers.table_bytes.values()), self._datapath.channels * one.itemsize)

    def usage(self) -> list[str]:
        """Give the lines of a comment that shows how to call it."""
        return self._named(interface.usage(self._datapath))

    def declarations(self) -> list[str]:
        """Give the lines that a caller needs: the macros, the state's type and the prototypes."""
        state, definitions = self._with_what_they_name
        everything = [*interface.declarations(self._datapath, self._fs, state, ""), *definitions]
        fingerprint = format(crc32("\n".join(everything).encode()), "08x")
        return self._named(interface.declarations(self._datapath, self._fs, state, fingerprint))

    def definitions(self) -> list[str]:
        """Give the lines of the tables and the functions."""
        _, lines = self._with_what_they_name
        code = without_comments(lines)
        if "NAME_UNROLL" in code:
            reason = "a loop whose size is not known stays as it is"
            lines = without_warning("-Wpass-failed", reason, "defined(__clang__)", lines)
        if self._name in re.findall(r"\w+", code):
            reason = "the header's array has the name of a variable here, and is not used here"
            lines = without_warning("-Wshadow", reason, "defined(__GNUC__)", lines)
        return self._named(lines)

    @cached_property
    def _with_what_they_name(self) -> tuple[list[str], list[str]]:
        """Give the state's type, and the tables and functions, each after the definitions that it needs."""
        state = self._state_types()
        stages = [self._stage_function(number, code) for number, code in enumerate(self._codes, 1)]
        rest = [*self._chain_function(), *self._public_functions()]
        public = self._helpers.needed_by(state)
        private = [each for each in self._helpers.needed_by(chain(*stages, rest)) if each not in public]
        lines = lines_of(each for each in private if not each.stage)
        for number, (stage, code) in enumerate(zip(self._datapath.stages, self._codes, strict=True), 1):
            lines += ["", *remark(f"Stage {number}: {stage_in_words(stage.stage)}. {code.method}")]
            lines += [*lines_of(each for each in private if each.stage == number), *stages[number - 1]]
        sizes = ["/* The sizes in the state, which end in their stage's number. */", *lines_of(public)]
        return [*sizes, "", *state], [*lines, *rest]

    def _state_types(self) -> list[str]:
        members = []
        for number, code in enumerate(self._codes, 1):
            members += ["struct {", *indented([*map(Field.declaration, code.fields)]), f"}} stage{number};"]
        state = ["typedef struct {", *indented(members), f"}} {self._one_state};"]
        if self._datapath.channels > 1:
            state += ["", "typedef struct {", "    name_channel channels[NAME_CHANNELS];", "} name_state;"]
        return state

    def _named(self, lines: list[str]) -> list[str]:
        """Put in the filter's name, and move each directive to the margin."""
        names = {"name": self._name, "NAME": self._name.upper()}
        text = re.sub(r"(?:\b|(?<=REMEZ_))(name|NAME)(?=_)", lambda match: names[match[0]], "\n".join(lines))
        return re.sub(r"(?m)^ +(?=#)", "", text).split("\n")

    def _most_samples(self, chunk: int) -> list[int]:
        """Give the most samples that a chunk brings to each stage, and then to the output."""
        counts = [8 * chunk if self._datapath.is_one_bit else chunk]
        for stage in self._datapath.stages:
            up, down = stage.stage.fastest
            counts.append(-(-counts[-1] * up // down))
        return [chunk, *counts[1:]] if self._is_packed else counts

    def _choose_chunk(self) -> int:
        up, down = self._datapath.factor
        room = 2 * CHUNK if down >= _STEEP * up else CHUNK
        chunk = next((size for size in range(room, 1, -1) if max(self._most_samples(size)[:-1]) <= room), 1)
        if not interface.runs_in_place(self._datapath):
            return chunk
        # The output of one chunk must not reach the next, though each stage of a rational chain may round up.
        return next(size for size in count(chunk) if self._most_samples(size)[-1] <= size)

    def _site(self, number: int) -> Site:
        datapath, most_input = self._datapath, self._parts * self._most_samples(self._chunk)[number - 1]
        if number == len(datapath.stages):
            return Site(number, most_input, interface.output_type(datapath), datapath.frame_size, self._helpers)
        output_type = stored_type(datapath.words[number].bits) if datapath.sample_bits else datapath.numbers
        return Site(number, most_input, output_type, self._parts, self._helpers)

    def _stage_code(self, number: int, stage: RunningStage) -> StageCode:
        datapath, site = self._datapath, self._site(number)
        if number == 1:
            stage = _reaching(stage, max(term.delay for terms in datapath.terms for term in terms))
        arithmetic = IntegerArithmetic(stage, site) if stage.widths else Arithmetic(datapath.numbers, self._helpers)
        if number == 1 and self._is_packed:
            code = one_bit_code(stage, site, arithmetic, datapath.bit_order)
        elif stage.stage.kind == "cic":
            code = cic_code(stage, site, arithmetic)
        elif stage.stage.kind == "sum":
            code = sum_code(stage, site, arithmetic, datapath.words)
        elif stage.stage.ratio:
            code = interpolated_code(stage, site, arithmetic)
        else:
            code = (RingWriter if needs_rings(stage) else FirWriter)(stage, site, arithmetic).code()
        return code._replace(method=f"{code.method} {arithmetic.in_words()}")

    def _stage_function(self, number: int, code: StageCode) -> list[str]:
        comment = "Filter the count new numbers in the stage's buffer, and return how many outputs that gave."
        parameters = f"{self._one_state} *state, size_t count, {self._site(number).output_type} *output"
        body = ["size_t written = 0;", *code.body, "return written;"]
        return [*code.definitions, *function(comment, f"static size_t name_run{number}({parameters})", body)]

    def _chain_function(self) -> list[str]:
        body, inlets = self._intake(), {}
        for number, (code, terms) in enumerate(zip(self._codes, self._datapath.terms, strict=True), 1):
            for place, term in enumerate(terms, 1):
                inlets[term.source] = inlet = code.inlet or f"state->stage{number}.path{place}"
                body += self._from_the_delay_line(term, inlet, number) if number > 1 and not term.source else []
        for number in range(1, len(self._codes)):
            body += [f"count = name_run{number}(state, count, {inlets[number]});"]
            body += block("if (count == 0)", ["return 0;"]) * is_series(self._datapath.chain)
        body.append(f"return name_run{len(self._codes)}(state, count, output);")
        comment = "Take a count of at most NAME_CHUNK through every stage."
        parameters = f"{self._one_state} *state, {interface.block_parameters(self._datapath)}"
        return function(comment, f"static size_t name_run({parameters})", body)

    def _from_the_delay_line(self, term: Term, inlet: str, number: int) -> list[str]:
        """Give the statements that feed a path from the first stage's samples, so that it needs no line of its own."""
        first = self._codes[0]
        assert first.recall
        delay = self._site(number).size("INPUT_DELAY", term.delay, "the samples by which it takes the input late")
        lines = [
            f"/* Stage {number} takes the input from stage 1's delay line. */",
            f"{first.sample} *const late = {inlet};",
        ]
        return ["{", *indented([*lines, *first.recall(delay)]), "}"]

    def _public_functions(self) -> list[str]:
        datapath, frame = self._datapath, self._datapath.frame_size
        self._helpers.offer(["", f"#define NAME_CHUNK {self._chunk} /* the input that the stages take at a time */"])
        times = "" if frame == 1 else f" * {frame}"
        step = ["const size_t chunk = count < NAME_CHUNK ? count : NAME_CHUNK;"]
        if datapath.channels == 1:
            step.append(f"written += name_run(state, input, chunk, output + written{times});")
        else:
            own = "channel" if self._parts == 1 else "2 * channel"
            call = f"name_run(&state->channels[channel], input + {own}, chunk, output + written{times} + {own})"
            step += ["size_t each = 0;", *block(_EACH_CHANNEL, [f"each = {call};"]), "written += each;"]
        loop = block("while (count > 0)", [*step, f"input += chunk{times};", "count -= chunk;"])
        process = function("", interface.process_signature(datapath), ["size_t written = 0;", *loop, "return written;"])
        reset = block("for (size_t k = 0; k < sizeof *state; k++)", ["((unsigned char *)state)[k] = 0;"])
        lines = [*function("", interface.INIT, reset), *process]
        if datapath.members:
            refusal = block("if (member >= NAME_MEMBERS)", ["return 0;"])
            choice = self._in_each_channel(["stage1.member = member;"])
            lines += function("", interface.SELECT, [*refusal, *choice, "return 1;"])
        if datapath.trims:
            body = trim_body(datapath.stages[-1], self._site(len(self._codes)), self._in_each_channel)
            lines += function("", interface.TRIM, body)
        return lines

    def _in_each_channel(self, stores: list[str]) -> list[str]:
        """Give the statements that store to these members of every channel's state."""
        if self._datapath.channels == 1:
            return [f"state->{store}" for store in stores]
        return block(_EACH_CHANNEL, [f"state->channels[channel].{store}" for store in stores])

    def _intake(self) -> list[str]:
        """Give the statements that put one channel's input in the first buffer, and leave its `count` there."""
        datapath, first, frame = self._datapath, self._codes[0], self._datapath.frame_size
        index = "n" if frame == 1 else f"{frame} * n"
        if datapath.is_one_bit and not self._is_packed:
            place = "bit" if datapath.bit_order == "lsb-first" else "(7 - bit)"
            one, zero = (literal(sign * datapath.full_scale, first.sample) for sign in (1, -1))
            unpack = f"to[8 * n + bit] = input[{index}] >> {place} & 1 ? {one} : {zero};"
            growth, step = 8, block("NAME_UNROLLED_FOR(bit, 8)", [unpack])
        elif datapath.is_complex:
            growth = 2
            step = [f"to[2 * n{part}] = {self._sample(f'input[{index}{part}]')};" for part in ("", " + 1")]
        elif frame == 1 and first.sample == interface.input_type(datapath) and not interface.has_spare_bits(datapath):
            return [f"{copier(first.sample, self._helpers)}({first.inlet}, input, count);"]
        else:
            growth, step = 1, [f"to[n] = {self._sample(f'input[{index}]')};"]
        lines = [f"{first.sample} *const to = {first.inlet};", *block("for (size_t n = 0; n < count; n++)", step)]
        return [*lines, f"count *= {growth};"] if growth > 1 else lines

    def _sample(self, value: str) -> str:
        """Saturate an input to its width, since the sums have room for no more."""
        if not interface.has_spare_bits(self._datapath):
            return value
        word = SampleWord(self._datapath.sample_bits or 0)
        return saturated(value, 32, word, self._codes[0].sample, self._helpers)


def _reaching(stage: RunningStage, delay: int) -> RunningStage:
    """Lengthen a stage with zeros, if its delay line is too short for another path to read with this delay."""
    lacking = -(-(delay - stage.stage.span) // stage.stage.spread)
    if lacking <= 0:
        return stage
    taps = stage.stage.taps._replace(values=np.pad(stage.stage.coefficients, (0, lacking)))
    return stage._replace(stage=stage.stage._replace(taps=taps, kind="fir"), taps=np.pad(stage.taps, (0, lacking)))


def memory_of(datapath: Datapath) -> Memory | None:
    """Count the bytes that the C for a datapath takes; None if C cannot hold it."""
    try:
        return Program("", datapath, 1.0, writes_tables=False).memory
    except SpecError:
        return None


def source(unit: Unit) -> str:
    """Write the C file. It includes no header of ours, so it compiles wherever it is put."""
    program = Program(unit.name, unit.datapath, unit.fs)
    notes = [*program.usage(), "A header that is written with this file declares its functions.", ""]
    return "\n".join([opening_comment(unit.comment, notes), *program.declarations(), *program.definitions()]) + "\n"
