"""The bit-true model: what a `Datapath` does to samples, a block at a time."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from remezcli.implement.datapath import LINE_BITS, POSITION_BITS, Datapath, RunningStage
from remezcli.implement.long_sums import float_sums, integer_sums, is_quicker_by_fft
from remezcli.model.arrays import Array
from remezcli.model.chain import Term
from remezcli.model.choices import BitOrder

_EXACT_IN_FLOAT64 = 54  # bits, sign included. NumPy sums floats about twice as fast as integers.
_WORD = 64
BIT_ORDERS: dict[BitOrder, Literal["big", "little"]] = {"msb-first": "big", "lsb-first": "little"}  # as NumPy has them
_OUTPUTS_AT_ONCE = 1024  # of an interpolated stage, each with its own copy of a window and a phase


class BitTrueFilter:
    """A running filter, which starts from silence. Its integers are the same however the signal is split.

    A block has a row for each frame, and a column for each channel; with complex taps, two. Its numbers are those that
    generated code takes: integers within the sample's width, floats, or bytes of one-bit samples.
    """

    def __init__(self, datapath: Datapath) -> None:
        self._datapath = datapath
        self._stages = [
            (_Interpolated if each.stage.ratio else _Polyphase)(each, datapath.channels) for each in datapath.stages
        ]
        self._delayed: dict[tuple[int, int], Array] = {}  # what each stage's delayed terms still have to give it

    @property
    def clipped(self) -> list[int]:
        """How many samples each stage has saturated so far."""
        return [stage.clipped for stage in self._stages]

    def process(self, block: Array) -> Array:
        """Filter the next block, and give the output frames that it completes."""
        datapath = self._datapath
        if datapath.is_one_bit:
            bits = np.unpackbits(block.astype(np.uint8), axis=0, bitorder=BIT_ORDERS[datapath.bit_order])
            block = (2 * bits.astype(np.int64) - 1) * datapath.full_scale
        parts = 2 if datapath.is_complex else 1
        signals = [block.reshape(len(block), datapath.channels, parts).swapaxes(0, 1)]
        for stage, terms in zip(self._stages, datapath.terms, strict=True):
            signals.append(stage.process(self._summed(terms, signals)))
        return signals[-1].swapaxes(0, 1).reshape(-1, datapath.frame_size)

    def _summed(self, terms: Sequence[Term], signals: list[Array]) -> Array:
        """Add up what the next stage filters."""
        if terms == (Term(len(signals) - 1),):
            return signals[-1]
        words, parts = self._datapath.words, []
        for place, term in enumerate(terms):
            signal = signals[term.source].astype(np.int64 if words else self._datapath.stages[0].taps.dtype)
            if widths := self._datapath.stages[len(signals) - 1].widths:
                signal <<= widths.input.frac_bits - words[term.source].frac_bits
            silence = np.zeros((len(signal), term.delay, signal.shape[2]), signal.dtype)
            line = np.concatenate([self._delayed.get((len(signals), place), silence), signal], axis=1)
            now, self._delayed[len(signals), place] = np.split(line, [signal.shape[1]], axis=1)
            parts.append(term.sign * now)
        total: Array = reduce(np.add, parts)
        return total


class _Polyphase:
    """One stage. Its signals are indexed by channel, time and part."""

    def __init__(self, stage: RunningStage, channels: int) -> None:
        self._up, self._down, self._widths = stage.up, stage.down, stage.widths
        self._kernels, self._spread = np.ascontiguousarray(stage.rows(stage.taps)), stage.stage.spread
        self._parts = self._kernels.shape[1]
        if stage.widths and stage.widths.accumulator_bits <= _EXACT_IN_FLOAT64:
            self._kernels = self._kernels.astype(np.float64)
        older = (self._kernels.shape[2] // self._parts - 1) * self._spread
        self._history = np.zeros((channels, older, self._parts), self._kernels.dtype)
        self._next = 0  # from the next input to the next output, in samples at the rate times `up`
        self.clipped = 0

    def process(self, signal: Array) -> Array:
        count = signal.shape[1]
        samples = np.concatenate([self._history, signal], axis=1, dtype=self._history.dtype, casting="unsafe")
        times = range(self._next, count * self._up, self._down)
        self._history = samples[:, count:]
        self._next += len(times) * self._down - count * self._up
        return self._outputs(samples, times)

    def _outputs(self, samples: Array, times: range) -> Array:
        return self._stored(partial(self._sums, samples, times))

    def _stored(self, sums_in: Callable[[type], Array]) -> Array:
        """Take sums of products, in any type that is asked of them, to floats or to rounded and saturated words."""
        if not self._widths:
            return sums_in(self._history.dtype.type)
        word, shift = self._widths.phase or self._widths.output, self._widths.shift
        if self._widths.accumulator_bits <= _EXACT_IN_FLOAT64:
            sums = sums_in(np.float64).astype(np.int64)
        else:
            sums = sums_in(np.uint64).view(np.int64)  # unsigned, so that they may wrap
        output = _rounded(sums, shift)
        if self._widths.accumulator_bits > _WORD:
            # Those are right modulo 2^64. Sums in floats are off by far less than that, so they count the wraps.
            wraps = np.rint((sums_in(np.float64) - sums) / 2.0**_WORD).astype(np.int64)
            wide = wraps != 0
            exact = sums[wide].astype(object) + (wraps[wide].astype(object) << _WORD)
            output[wide] = np.clip(_rounded(exact, shift), word.least - 1, word.most + 1)
        saturated: Array = np.clip(output, word.least, word.most)
        self.clipped += int(np.count_nonzero(saturated != output))
        return saturated

    def _sums(self, samples: Array, times: range, dtype: type) -> Array:
        """Give the sums of products at these times. Every `up`-th of them has the same phase."""
        channels, parts = len(samples), self._parts
        sums: Array = np.empty((channels, len(times), parts), dtype)
        if not times:
            return sums
        rows: Array = np.ascontiguousarray(samples, dtype).reshape(channels, -1)
        reach = (self._kernels.shape[2] - 1) * self._spread + 1
        windows = sliding_window_view(rows, reach, axis=1)[:, ::parts, :: self._spread]
        bits = self._widths.accumulator_bits if self._widths else 0
        is_exact = dtype is np.uint64 or 0 < bits <= _EXACT_IN_FLOAT64  # else they are floats, or only count the wraps
        for first, time in enumerate(times[: self._up]):
            newest, phase = divmod(time, self._up)
            own = windows[:, newest :: self._down]
            for part, kernel in enumerate(self._kernels[phase]):
                directly = partial(_summed_directly, own, kernel.astype(dtype))
                if self._spread > 1 or not is_quicker_by_fft(own[0].size, rows.shape[1], bits * is_exact):
                    sums[:, first :: self._up, part] = directly(slice(None))
                    continue
                starts = (newest + self._down * np.arange(own.shape[1])) * parts
                signals = samples.reshape(channels, -1)
                sums[:, first :: self._up, part] = (
                    integer_sums(signals, kernel, starts, dtype)
                    if is_exact
                    else float_sums(rows, kernel, starts, directly)
                )
        return sums


class _Interpolated(_Polyphase):
    """A stage that joins the sums of two neighbouring phases by a straight line."""

    def _outputs(self, samples: Array, times: range) -> Array:
        newest, past = np.divmod(np.arange(times.start, times.stop, times.step), self._up)
        phase, between = np.divmod((past << POSITION_BITS) // self._up * (len(self._kernels) - 1), 1 << POSITION_BITS)
        between = between[:, None] >> (POSITION_BITS - LINE_BITS)
        clipped = self.clipped
        first, second = (self._stored(partial(self._phase_sums, samples, newest, each)) for each in (phase, phase + 1))
        if not self._widths:
            line: Array = first + (second - first) * (between * 2.0**-LINE_BITS).astype(first.dtype)
            return line
        word, finer = self._widths.output, self._widths.phase
        assert finer
        output = _rounded((first << LINE_BITS) + (second - first) * between, LINE_BITS + finer.bits - word.bits)
        is_clipped = (np.maximum(first, second) == finer.most) | (np.minimum(first, second) == finer.least)
        self.clipped = clipped + int(np.count_nonzero(is_clipped))
        return np.minimum(output, word.most)

    def _phase_sums(self, samples: Array, newest: Array, phases: Array, dtype: type) -> Array:
        sums: Array = np.empty((len(samples), len(newest), 1), dtype)
        kernels: Array = self._kernels[:, 0].astype(dtype)
        rows: Array = samples[..., 0].astype(dtype)
        for first in range(0, len(newest), _OUTPUTS_AT_ONCE):
            some = slice(first, first + _OUTPUTS_AT_ONCE)
            windows = sliding_window_view(rows, kernels.shape[1], axis=1)[:, newest[some]]
            sums[:, some, 0] = np.einsum("cnk,nk->cn", windows, kernels[phases[some]])
        return sums


def _summed_directly(windows: Array, taps: Array, which: slice) -> Array:
    return np.asarray(np.einsum("cnk,k->cn", windows[:, which], taps))


def _rounded(sums: Array, shift: int) -> Array:
    """Divide by 2^shift, with halves going up. A result too large for any sample is only kept too large."""
    if shift > 0:
        rounded: Array = (sums >> shift) + ((sums >> (shift - 1)) & 1)  # to add the half first could overflow
    else:
        rounded = np.clip(sums, -(1 << 31) - 1, 1 << 31) << min(-shift, 31)
    return rounded
