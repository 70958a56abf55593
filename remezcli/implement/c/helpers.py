"""The definitions that a C file may need: macros, named sizes, types and small functions.

A writer offers whatever its code might call for. The file gets those that its code names, and those that they name.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from remezcli.implement.c.text import function

_MACROS = """
/* The loops below are written for any size. Inlined where their sizes are known, and unrolled, they keep their sums
 * in registers. An AVR has neither the registers nor the flash for that. */
#if defined(__GNUC__) && defined(__OPTIMIZE__) && !defined(__AVR__)
#define NAME_INLINE static inline __attribute__((always_inline, unused))
#elif defined(__GNUC__)
#define NAME_INLINE static inline __attribute__((unused))
#else
#define NAME_INLINE static inline
#endif

/* A loop from 0 up to count, which the compiler is to write out. */
#if defined(__clang__) && !defined(__AVR__)
#define NAME_UNROLL _Pragma("clang loop unroll(full)")
#elif defined(__GNUC__) && __GNUC__ >= 8 && !defined(__AVR__)
#define NAME_UNROLL _Pragma("GCC unroll 32")
#else
#define NAME_UNROLL
#endif
#define NAME_UNROLLED_FOR(index, count) NAME_UNROLL for (size_t index = 0; index < (count); index++)

/* A loop that is to stay as it is written, on a Cortex-M. That saves flash. It also keeps Clang 23 from making a Helium
 * loop of it with tail predication, in which it can reload a spilled register with some lanes zeroed. */
#if defined(__clang__) && defined(__ARM_ARCH_PROFILE) && __ARM_ARCH_PROFILE == 'M'
#define NAME_ROLLED _Pragma("clang loop vectorize(disable) unroll(disable)")
#else
#define NAME_ROLLED
#endif

/* An AVR would copy the tables to RAM. GNU C, but not ISO C, can read them from flash. */
#if defined(__AVR__) && defined(__FLASH) && !defined(__STRICT_ANSI__)
#define NAME_FLASH __flash
#else
#define NAME_FLASH
#endif

/* Define NAME_PORTABLE for plain C on every target. */
#if defined(__GNUC__) && !defined(__ARM_BIG_ENDIAN) && !defined(NAME_PORTABLE)
#define NAME_INTRINSICS 1
#else
#define NAME_INTRINSICS 0
#endif

/* No instruction, but the compiler forgets what it knew of a pointer. On Arm it would spend registers on that. */
#if NAME_INTRINSICS && defined(__arm__)
#define NAME_OPAQUE(pointer) __asm__ volatile("" : "+r"(pointer))
#else
#define NAME_OPAQUE(pointer) (void)0
#endif

/* Pairs of taps are loaded as words. */
#if defined(__GNUC__) && defined(__ARM_FEATURE_SIMD32)
#define NAME_ALIGNED __attribute__((aligned(4)))
#else
#define NAME_ALIGNED
#endif

#define NAME_MOST_LANES 8 /* that any kernel keeps parts of sums for */"""

_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
_OUR_NAME = re.compile(r"\b(?:name|NAME)_\w+")
# What follows #define, the type of a typedef, a function or a table, or the brace that ends a structure.
_DEFINED_NAME = re.compile(r"(?m)^(?:#define|typedef \w+|NAME_INLINE \w+|static const [\w ]+|}) ((?:name|NAME)_\w+)")


class Definition(NamedTuple):
    """Some lines of C, and the names that they define and use."""

    lines: list[str]
    defines: set[str]
    uses: set[str]
    stage: int | None  # at whose head it stands; None if the stages share it


class Helpers:
    """Collects the definitions on offer, each after those that it names."""

    def __init__(self, writes_tables: bool = True) -> None:
        self.writes_tables = writes_tables  # else they are only counted
        self.table_bytes: dict[str, int] = {}
        self.sizes: dict[str, int] = {}  # the macros that are plain numbers
        self._offered: dict[str, Definition] = {}
        self._names: dict[tuple[str, ...], str] = {}
        for macro in _MACROS.split("\n\n"):
            self.offer(["", *macro.strip().split("\n")])

    def offer(self, lines: Sequence[str], stage: int | None = None) -> None:
        """Offer some lines that define macros, types or inline functions. The file has all of them or none."""
        text = "\n".join(lines)
        self._offered.setdefault(text, Definition(list(lines), set(_DEFINED_NAME.findall(text)), _named(lines), stage))

    def name_for(self, stem: str, *content: str) -> str:
        """Give the name of what has this content: its stem, with a number if that is taken by something else."""
        earlier = sum(each[0] == stem for each in self._names)
        return self._names.setdefault((stem, *content), f"{stem}_{earlier + 1}" if earlier else stem)

    def define(self, comment: str, head: str, parameters: str, body: list[str], condition: str = "") -> str:
        """Offer a function, and give its name. `head` is its type and name. Versions for other types are numbered."""
        returns, stem = head.split()
        name = self.name_for(stem, comment, returns, parameters, *body)
        blank, *lines = function(comment, f"NAME_INLINE {returns} {name}({parameters})", body)
        self.offer([blank, f"#if {condition}", *lines, "#endif"] if condition else [blank, *lines])
        return name

    def needed_by(self, code: Iterable[str]) -> list[Definition]:
        """Give, in order, the definitions without which some lines would not compile."""
        wanted, needed = _named(code), []
        for each in reversed(self._offered.values()):
            if each.defines & wanted:
                needed.append(each)
                wanted |= each.uses
        return needed[::-1]


def lines_of(definitions: Iterable[Definition]) -> list[str]:
    """Put definitions one after another."""
    return [line for each in definitions for line in each.lines]


def without_comments(lines: Iterable[str]) -> str:
    """Give the text of some C that the compiler reads."""
    return _COMMENT.sub("", "\n".join(lines))


def _named(lines: Iterable[str]) -> set[str]:
    return set(_OUR_NAME.findall(without_comments(lines)))
