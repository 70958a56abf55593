"""What every kind of stage has in C: a buffer that the stage before it fills, and a function that filters that.

The buffer is linear, with the oldest sample first, so that no window wraps. It starts with the *history* that the
first window needs, and *fresh* samples follow. When enough of those have gathered, the history slides down. A state
of all zeros is silence, with no fresh samples.
"""

from collections.abc import Callable, Mapping, Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np

from remezcli.implement.c.helpers import Helpers
from remezcli.implement.c.text import array, block, by_target, bytes_of, dimensions, times
from remezcli.implement.c.vectors import ARM_DSP, HELIUM, NEON, SSE2
from remezcli.implement.datapath import MOST_SLACK
from remezcli.model.arrays import Array

_LEAST_SLACK = 16  # samples
_COPIED_AT_ONCE = 32  # bytes


class Site(NamedTuple):
    """Where a stage stands in the generated file."""

    number: int
    most_input: int  # the numbers that one call may bring
    output_type: str
    pitch: int  # from one of its outputs to the next, where channels are interleaved
    helpers: Helpers

    @property
    def state(self) -> str:
        """The C for the stage's member of the state."""
        return f"state->stage{self.number}"

    @property
    def block(self) -> str:
        """The name of `most_input`."""
        return self.size("BLOCK", self.most_input, "the most numbers that it is given at a time")

    def size(self, stem: str, value: int | str, meaning: str) -> str:
        """Offer a macro for one of the stage's sizes, and give its name."""
        name = f"NAME_{stem}{self.number}"
        if isinstance(value, int):
            self.helpers.sizes[name] = value
        text = f"({value})" if " " in str(value) else value
        self.helpers.offer([f"#define {name} {text} /* {meaning} */"], self.number)
        return name

    def table(self, c_type: str, name: str, values: Array, sizes: Sequence[str], qualifier: str = "") -> list[str]:
        """Define a constant array that stays in flash. `sizes` is the C for its dimensions."""
        self.helpers.table_bytes[name] = values.size * bytes_of(c_type)
        qualified = " ".join(filter(None, ["NAME_FLASH", qualifier, c_type]))
        return array(qualified, name, sizes, values if self.helpers.writes_tables else np.zeros(1))

    def factor(self, stem: str, value: int, meaning: str) -> str | int:
        """Name a size, unless it is 1, which `times` leaves out."""
        return 1 if value == 1 else self.size(stem, value, meaning)

    def output_at(self, *count: str | int) -> str:
        """Give the C for the index of the output that follows so many others. `count` is their factors."""
        return times(*count, self.factor("PITCH", self.pitch, "the numbers from one output to the next"))


class Field(NamedTuple):
    """A member of a stage's state. It starts as zeros."""

    c_type: str
    name: str
    meaning: str
    sizes: tuple[str, ...] = ()  # of an array

    def declaration(self) -> str:
        """Give its line of C."""
        return f"{self.c_type} {self.name}{dimensions(self.sizes)};" + f" /* {self.meaning} */" * bool(self.meaning)

    def layout(self, sizes: Mapping[str, int]) -> np.dtype[Any]:
        """Give its size and alignment. Each of its dimensions is a sum of products of these macros."""
        shape = [
            sum(prod(int(sizes.get(each, each)) for each in term.split(" * ")) for term in size.split(" + "))
            for size in self.sizes
        ]
        return np.dtype((f"u{bytes_of(self.c_type)}", tuple(shape)))


class StageCode(NamedTuple):
    """The pieces of C that make one stage."""

    sample: str  # the type that its buffer holds
    inlet: str  # where new samples go
    fields: list[Field]  # of its member of the state
    definitions: list[str]
    body: list[str]  # takes `count` new samples, and adds to `written` for each `output`
    method: str = ""  # how it works, for the comment at its head
    recall: Callable[[str], list[str]] | None = None  # before it runs, copies its input to `late`, with a delay


class Pace(NamedTuple):
    """How a window moves: by `down` / `up` numbers at a time, and `phase` keeps the fraction."""

    window: int
    up: int
    down: int

    def names(self, site: Site) -> tuple[str | int, str | int]:
        """Give the C for `up` and `down`."""
        if self.up == 1:
            return 1, site.factor("DOWN", self.down, "the numbers from one window to the next")
        up = site.size("UP", self.up, "the phases between two samples")
        return up, site.size("DOWN", self.down, "the phases from one window to the next")


def copier(sample: str, helpers: Helpers) -> str:
    """Give the name of a function that copies samples. It loads nothing from an address that could trap."""
    size = bytes_of(sample)
    many = _COPIED_AT_ONCE // size

    def in_pieces(width: int, piece: list[str], at_once: int = many) -> list[str]:
        step = f"count -= {at_once}, from += {at_once}, to += {at_once}"
        return block(f"for (; count >= {at_once}; {step})", block(f"NAME_UNROLLED_FOR(k, {at_once // width})", piece))

    vector, word = 16 // size, max(4 // size, 1)
    on_helium = [f"vstrbq_u8((uint8_t *)(to + {vector} * k), vldrbq_u8((const uint8_t *)(from + {vector} * k)));"]
    through_a_vector = [
        "char piece __attribute__((vector_size(16)));",
        f"__builtin_memcpy(&piece, from + {vector} * k, sizeof piece);",
        f"__builtin_memcpy(to + {vector} * k, &piece, sizeof piece);",
    ]
    branches = [(HELIUM.test(helpers), in_pieces(vector, on_helium))]
    branches.append((f"{SSE2.test(helpers)} || {NEON.test(helpers)}", in_pieces(vector, through_a_vector)))
    narrow, narrow_from = (f"({const}volatile {sample} *)" * (word > 1) for const in ("", "const "))
    singly = in_pieces(1, [f"*{narrow}(to + k) = *{narrow_from}(from + k);"], min(many, 8))
    if word > 1:
        in_words = [
            "typedef uint32_t word __attribute__((may_alias));",
            *in_pieces(word, ["((word *)(void *)to)[k] = ((const word *)(const void *)from)[k];"], many // 2),
        ]
        aligned = block("if ((((uintptr_t)to | (uintptr_t)from) & 3) == 0)", in_words)
        branches.append((ARM_DSP.test(helpers), [*aligned, *singly]))
    rest = block("for (; count > 0; count--)", [f"*{narrow}to++ = *{narrow_from}from++;"])
    parameters = f"{sample} *to, const {sample} *from, size_t count"
    comment = "Copy from first to last, so samples may slide down."
    comment += " volatile keeps a compiler from joining samples into words that are not aligned." * (word > 1)
    return helpers.define(comment, "void name_copy", parameters, by_target(branches, singly) + rest)


def sliding_stage(
    site: Site, sample: str, pace: Pace, definitions: list[str], loops: list[str], parts: int = 1, spare: int = 0
) -> StageCode:
    """Put a buffer around `loops`, which move `next` on until it reaches `fresh`.

    The window at `next` ends with the fresh sample of that index. `parts` is the count of numbers in one sample, and
    `spare` of those that a kernel may read past a window's end.
    """
    state, kept = site.state, pace.window - parts
    history = site.size("HISTORY", kept, "the numbers before a window's newest sample")
    least = min(max(kept // 2, _LEAST_SLACK), MOST_SLACK)
    slack = site.size("SLACK", least, "the fresh ones that gather before the history slides down")
    room = [history, slack, site.block]
    if spare:
        meaning = "a vector may reach this far past a window, where it adds nothing to any output"
        room.append(site.size("SPARE", spare, meaning))
    fields = [
        Field("size_t", "fresh", "the numbers that follow the history"),
        Field("size_t", "next", "where the next window starts"),
        *[Field("size_t", "phase", "how far the next output lies past that window's newest sample")] * (pace.up > 1),
        Field(sample, "samples", "oldest first", (" + ".join(room),)),  # after a size_t, so it is aligned as one
    ]
    copy = copier(sample, site.helpers)
    slide = [f"{copy}(samples, samples + fresh, {history});", "next -= fresh;", "fresh = 0;"]
    if sample == "int16_t" and pace.up == 1 and pace.down % 2 == 0:
        used = "const size_t used = fresh - fresh % 2; /* so that every window starts a word */"
        slide = [used, f"{copy}(samples, samples + used, {history} + 1);", "next -= used;", "fresh -= used;"]
    if pace.down % pace.up:
        loops = [f"size_t phase = {state}.phase;", *loops, f"{state}.phase = phase;"]
    body = [
        f"{sample} *const samples = {state}.samples;",
        f"size_t next = {state}.next, fresh = {state}.fresh + count;",
        *loops,
        *block(f"if (fresh >= {slack})", slide),
        f"{state}.next = next;",
        f"{state}.fresh = fresh;",
    ]
    inlet = f"{state}.samples + {history} + {state}.fresh"

    def recall(delay: str) -> list[str]:
        return [f"{copier(sample, site.helpers)}(late, {inlet} - {delay}, count);"]

    return StageCode(sample, inlet, fields, definitions, body, recall=recall)


def to_the_next_window(site: Site, pace: Pace) -> list[str]:
    """Give the statements that move `next`, and `phase` if there is one, on by one window."""
    up, down = pace.names(site)
    if up == 1:
        return [f"next += {down};"]
    carry = block(f"if (phase >= {up})", [f"phase -= {up};", "next++;"])
    return [f"next += {down} / {up};", f"phase += {down} % {up};", *carry]


def each_output(site: Site, pace: Pace, output: list[str], outputs: str | int = 1) -> list[str]:
    """Give the loop that runs `output` for each window that is whole. Each time, that writes so many `outputs`."""
    return block("while (next < fresh)", [*output, f"written += {outputs};", *to_the_next_window(site, pace)])
