"""The C for one stage: its part of the state, its tables, and a function that takes one sample.

Each function hands its outputs straight to the next stage's, so no buffer lies between them and a block may have any
size.
"""

from __future__ import annotations

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from remezcli.formats.write.c_source.arithmetic import Arithmetic, Integer, shift_of
from remezcli.formats.write.c_text import array, block, literal
from remezcli.model.arrays import Array
from remezcli.model.chain import Stage
from remezcli.model.datapath import accumulator_bits

_MOST_RUNS_WRITTEN_OUT = 4  # with more, a loop over a table of them is easier to read


class StageCode(NamedTuple):
    fields: list[str]  # of its member of the state
    reset: list[str]
    tables: list[str]
    body: list[str]


class Site(NamedTuple):
    """Where a stage stands in the generated file."""

    name: str  # the filter's
    number: int
    is_last: bool

    @property
    def state(self) -> str:
        return f"state->stage{self.number}"

    def emit(self, value: str) -> list[str]:
        if self.is_last:
            return [f"output[written++] = {value};"]
        call = f"{self.name}_run{self.number + 1}"
        return [f"written += {call}(state, {value}, output + written);"]


def stage_code(stage: Stage, site: Site, arithmetic: Arithmetic) -> StageCode:
    if stage.kind != "cic":
        return _polyphase(stage, site, arithmetic)
    if isinstance(arithmetic, Integer):
        return _integer_cic(stage, site, arithmetic)
    return _floating_cic(stage, site, arithmetic)


class _TapRun(NamedTuple):
    """Taps of one phase that meet equally spaced samples, the newest of which is `delay` samples old."""

    delay: int
    taps: Array


def _runs(taps: Array, stride: int) -> list[_TapRun]:
    """Split one phase's taps into runs that hold no zero."""
    runs = []
    for offset in range(stride):
        delays = offset + stride * np.flatnonzero(taps[offset::stride])
        pieces = np.split(delays, np.flatnonzero(np.diff(delays) > stride) + 1)
        runs += [_TapRun(int(piece[0]), taps[piece]) for piece in pieces if len(piece)]
    return runs


def _polyphase(stage: Stage, site: Site, arithmetic: Arithmetic) -> StageCode:
    stored, state, length = arithmetic.stored(stage), site.state, stage.history
    # Every other tap of a half-band or Hilbert filter is zero, so a stride of 2 takes it in one run.
    by_stride = {stride: [_runs(stored[phase :: stage.up], stride) for phase in range(stage.up)] for stride in (1, 2)}
    stride = min(by_stride, key=lambda stride: sum(map(len, by_stride[stride])))
    phases = by_stride[stride]
    if not any(phases):
        phases[0] = [_TapRun(0, stored[:1])]  # C has no empty array
    written_out = stage.up <= 2 and sum(map(len, phases)) <= _MOST_RUNS_WRITTEN_OUT
    tables, sums = (_sums_written_out if written_out else _sums_by_table)(phases, stride, site, arithmetic)
    values = np.concatenate([run.taps for runs in phases for run in runs]).tolist()
    table = array(
        arithmetic.tap, f"{site.name}_taps{site.number}[{len(values)}]", [literal(v, arithmetic.tap) for v in values]
    )

    fields = [f"{arithmetic.sample} history[2 * {length}]; /* newest first, and twice over, so that no window wraps */"]
    fields.append("size_t newest;")
    reset = [*block(f"for (size_t k = 0; k < 2 * {length}; k++)", [f"{state}.history[k] = 0;"]), f"{state}.newest = 0;"]
    body = [
        f"{state}.newest = ({state}.newest ? {state}.newest : {length}) - 1;",
        f"{arithmetic.sample} *const window = {state}.history + {state}.newest;",
        f"window[0] = window[{length}] = sample;",
    ]
    output = [arithmetic.empty_sum, *sums, *site.emit(arithmetic.result(stage))]
    if stage.factor == (1, 1):
        return StageCode(fields, reset, table + tables, body + output)
    fields.append("size_t phase; /* from this input to the next output, in samples at the filter's own rate */")
    body += block(f"for (; {state}.phase < {stage.up}; {state}.phase += {stage.down})", output)
    body.append(f"{state}.phase -= {stage.up};")
    return StageCode(fields, [*reset, f"{state}.phase = 0;"], table + tables, body)


def _sums_written_out(
    phases: list[list[_TapRun]], stride: int, site: Site, arithmetic: Arithmetic
) -> tuple[list[str], list[str]]:
    first, statements = 0, []
    has_products = False
    for runs in phases:
        lines = []
        for delay, taps in runs:
            if has_products and taps.tolist() == [1] and not isinstance(arithmetic, Integer):
                lines.append(f"sum += window[{delay}];")
            else:
                arrays = f"{site.name}_taps{site.number} + {first}, window + {delay}"
                lines.append(f"{site.name}_accumulate(&sum, {arrays}, {len(taps)}, {stride});")
                has_products = True
            first += len(taps)
        statements.append(lines)
    if len(phases) == 1:
        return [], statements[0]
    return [], [*block(f"if ({site.state}.phase == 0)", statements[0])[:-1], *block("} else", statements[1])]


def _sums_by_table(
    phases: list[list[_TapRun]], stride: int, site: Site, arithmetic: Arithmetic
) -> tuple[list[str], list[str]]:
    name, number = site.name, site.number
    runs = [run for each in phases for run in each]
    firsts = [0, *accumulate(len(run.taps) for run in runs)]
    rows = [(first, run.delay, len(run.taps)) for first, run in zip(firsts, runs, strict=False)]
    index = "uint16_t" if max(firsts[-1], *map(max, rows)) < 1 << 16 else "uint32_t"
    tables = ["/* Runs of taps that are not zero: the first tap, its delay, and how many. */"]
    tables += array(index, f"{name}_runs{number}[{len(rows)}][3]", ["{{{}, {}, {}}}".format(*row) for row in rows])
    start, end, preface = "0", str(len(rows)), []
    if len(phases) > 1:
        starts = [0, *accumulate(map(len, phases))]
        tables.append("/* The first run of each phase. */")
        tables += array(index, f"{name}_phases{number}[{len(starts)}]", list(map(str, starts)))
        preface = [f"const {index} *const bounds = {name}_phases{number} + {site.state}.phase;"]
        start, end = "bounds[0]", "bounds[1]"
    step = [
        f"const {index} *const run = {name}_runs{number}[k];",
        f"{name}_accumulate(&sum, {name}_taps{number} + run[0], window + run[1], run[2], {stride});",
    ]
    return tables, [*preface, *block(f"for (size_t k = {start}; k < {end}; k++)", step)]


def _integer_cic(stage: Stage, site: Site, arithmetic: Integer) -> StageCode:
    """Hogenauer's integrators and combs. They wrap, which does no harm while the output itself fits."""
    state, each_order = site.state, f"for (size_t k = 0; k < {stage.cic_stages}; k++)"
    signed = "int32_t" if accumulator_bits(stage, arithmetic.width, shift_of(stage)) <= 32 else "int64_t"
    register = f"u{signed}"
    integrate = block(each_order, [f"{state}.integrators[k] += value;", f"value = {state}.integrators[k];"])
    comb = block(
        each_order, [f"const {register} older = {state}.combs[k];", f"{state}.combs[k] = value;", "value -= older;"]
    )
    output = [
        f"const {arithmetic.sum} sum = value > {signed[:-2].upper()}_MAX ? -({signed})~value - 1 : ({signed})value;",
        *site.emit(arithmetic.result(stage)),
    ]
    fields = [
        f"{register} integrators[{stage.cic_stages}], combs[{stage.cic_stages}]; /* unsigned, so they may wrap */"
    ]
    reset = block(each_order, [f"{state}.integrators[k] = {state}.combs[k] = 0;"])
    body = [f"{register} value = ({register})sample;"]
    if stage.up > 1:
        body += comb + block(f"for (size_t step = 0; step < {stage.up}; step++)", [*integrate, *output, "value = 0;"])
        return StageCode(fields, reset, [], body)
    body += integrate + block(f"if ({state}.phase == 0)", comb + output) + _next_phase(stage, site)
    return StageCode([*fields, "size_t phase;"], [*reset, f"{state}.phase = 0;"], [], body)


def _floating_cic(stage: Stage, site: Site, arithmetic: Arithmetic) -> StageCode:
    """Moving sums that start afresh with each block. An integrator's rounding errors would pile up without end."""
    state, ratio, sample = site.state, max(stage.factor), arithmetic.sample
    each_order = f"for (size_t k = 0; k < {stage.cic_stages}; k++)"
    scale = literal(float(arithmetic.stored(stage)[0]), sample)  # the first of its whole-number taps is 1
    moving_sums = block(
        each_order,
        [
            f"{sample} *const sums = {state}.sums[k];",
            "value += step ? sums[step - 1] : 0;",
            f"const {sample} rest_of_last_block = sums[{ratio - 1}] - sums[step];",
            "sums[step] = value;",
            "value += rest_of_last_block;",
        ],
    )
    fields = [f"{sample} sums[{stage.cic_stages}][{ratio}]; /* for each moving sum, the running total of its block */"]
    each_step = f"for (size_t step = 0; step < {ratio}; step++)"
    reset = block(each_order, block(each_step, [f"{state}.sums[k][step] = 0;"]))
    if stage.up > 1:
        steps = block(each_step, [*moving_sums, *site.emit("value"), "value = 0;"])
        return StageCode(fields, reset, [], [f"{sample} value = {scale} * sample;", *steps])
    body = [f"const size_t step = {state}.phase;", f"{sample} value = sample;", *moving_sums]
    body += block("if (step == 0)", site.emit(f"{scale} * value")) + _next_phase(stage, site)
    return StageCode([*fields, "size_t phase;"], [*reset, f"{state}.phase = 0;"], [], body)


def _next_phase(stage: Stage, site: Site) -> list[str]:
    return [f"{site.state}.phase = {site.state}.phase < {stage.down - 1} ? {site.state}.phase + 1 : 0;"]
