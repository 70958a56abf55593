"""A whole C file, and the declarations that a header gives for it."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod

from remezcli.formats.write.c_source.arithmetic import Arithmetic, Floating, Integer
from remezcli.formats.write.c_source.stages import Site, stage_code
from remezcli.formats.write.c_text import block, function, indented
from remezcli.formats.write.parts import stage_in_words
from remezcli.model.chain import Factor, Stage

_EXAMPLE_BLOCK = 256


class Program:
    """The code for some stages. `tap_bits` is None for floats, which are then of `c_type`."""

    def __init__(self, name: str, stages: Sequence[Stage], c_type: str, tap_bits: int | None) -> None:
        self._name, self._stages = name, stages
        self._arithmetic: Arithmetic = Integer(name, stages, tap_bits) if tap_bits else Floating(name, stages, c_type)
        sites = [Site(name, number, number == len(stages)) for number in range(1, len(stages) + 1)]
        self._codes = [stage_code(stage, site, self._arithmetic) for stage, site in zip(stages, sites, strict=True)]
        sample = self._arithmetic.sample
        self._init = f"void {name}_init({name}_state *state)"
        self._process = (
            f"size_t {name}_process(\n    {name}_state *state, const {sample} *input, size_t count, {sample} *output)"
        )

    def usage(self) -> list[str]:
        """Return the lines of a comment that shows how to call it."""
        name, sample = self._name, self._arithmetic.sample
        return [
            "To run it:",
            "",
            f"  static {name}_state state;",
            f"  static {sample} input[{_EXAMPLE_BLOCK}], output[{name.upper()}_MAX_OUTPUT({_EXAMPLE_BLOCK})];",
            f"  {name}_init(&state);",
            f"  size_t written = {name}_process(&state, input, {_EXAMPLE_BLOCK}, output);",
            "",
            f"Call {name}_process for each block. Blocks may have any size, and the",
            "output is the same however the signal is split. Give each channel its own state.",
            *self._arithmetic.description,
            "",
        ]

    def declarations(self) -> list[str]:
        """Return the interface, under a guard of its own: the source and its header may both be included."""
        name, members = self._name, []
        for number, code in enumerate(self._codes, 1):
            members += ["struct {", *indented(code.fields), f"}} stage{number};"]
        return [
            f"#ifndef REMEZ_{name.upper()}_FUNCTIONS",
            f"#define REMEZ_{name.upper()}_FUNCTIONS",
            "",
            "#include <stddef.h>",
            "#include <stdint.h>",
            "",
            "/* The most samples that a block of count samples can give. */",
            f"#define {name.upper()}_MAX_OUTPUT(count) {self._most_output()}",
            "",
            "typedef struct {",
            *indented(members),
            f"}} {name}_state;",
            "",
            "#ifdef __cplusplus",
            'extern "C" {',
            "#endif",
            "",
            "/* Start from silence. */",
            f"{self._init};",
            "",
            "/* Filter count samples, and return how many were written to output. */",
            f"{self._process};",
            "",
            "#ifdef __cplusplus",
            "}",
            "#endif",
            "",
            "#endif",
        ]

    def definitions(self) -> list[str]:
        name, sample = self._name, self._arithmetic.sample
        lines = self._arithmetic.helpers()
        for number in range(len(self._stages), 0, -1):  # each calls the next, which so comes first
            code = self._codes[number - 1]
            lines += ["", f"/* Stage {number}: {stage_in_words(self._stages[number - 1])}. */", *code.tables]
            signature = f"static size_t {name}_run{number}({name}_state *state, {sample} sample, {sample} *output)"
            lines += function("", signature, ["size_t written = 0;", *code.body, "return written;"])
        lines += function("", self._init, [line for code in self._codes for line in code.reset])
        step = f"written += {name}_run1(state, input[n], output + written);"
        loop = block("for (size_t n = 0; n < count; n++)", [step])
        return lines + function("", self._process, ["size_t written = 0;", *loop, "return written;"])

    def _most_output(self) -> str:
        factors = [stage.factor for stage in self._stages]
        whole = Factor(prod(up for up, _ in factors), prod(down for _, down in factors))
        count = "(size_t)(count)"
        # In a rational chain each stage rounds up by itself, and a later `up` multiplies that.
        for up, down in [whole] if 1 in whole else factors:
            if up > 1:
                count = f"{count} * {up}"
            if down > 1:
                count = f"({count} + {down - 1}) / {down}"
        return f"({count})"
