"""The running filter: its stages, widths and shifts. The bit-true model, the bounds and generated code all read it.

**Timing.** A stage puts `up − 1` zeros after each input, filters, and keeps the first of every `down` results. So n
inputs give ceil(n × up / down) outputs. Before the first input every stage's history is 0, with one-bit input too.

**Integers.** A stage sums taps × samples exactly. Its output is floor((sum + 2^shift / 2) / 2^shift), so halves round
upward, saturated to the output word. A CIC stage gives the same integers as its taps would.

**Between stages** each word has its own width and guard bits. What is left beyond `sample_bits` is fractional, and with
too few the word's LSB is coarser than the input's. Where `inner_bits` is given, every word has that width, and takes
the guard bits that its peak gain needs only from those beyond `sample_bits`. Fractional bits that a stage's sum cannot
fill are guard bits too.

**Paths in parallel.** The signals that a stage adds up are shifted to the finest LSB among them, and their sum is
exact. The last stage, where paths meet, rounds and saturates that sum as any other stage does its own.

**An interpolated stage** gives output n at the time n × down / up, in input samples, rounded down to `POSITION_BITS`.
The fraction of that time, multiplied by `phases`, picks two neighbouring phases and the place between them. In integers
each phase's sum is rounded and saturated to `Widths.phase`, and the straight line between the two is rounded once more.

**Floats** are never saturated. The order of a sum is not fixed, so programs agree only to the format's rounding.

**Frames.** A frame has one sample of each channel, and the channels are filtered apart. With complex taps a sample is
its real part and then its imaginary part. Each part of the output is one sum, rounded and saturated by itself.

**One-bit input.** A frame has one byte of each channel, which holds eight of its samples in `bit_order`. A 1 stands
for `Datapath.full_scale` and a 0 for its negative. From there on they are ordinary samples.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil, floor, log2, log10, prod
from typing import Literal, NamedTuple

import numpy as np

from remezcli.model.arrays import Array, in_phases
from remezcli.model.chain import Factor, Stage, Term, in_phases_with_ends, middle_delay, terms_of
from remezcli.model.choices import BitOrder
from remezcli.model.datapath_options import MOST_SAMPLE_BITS, DatapathOptions
from remezcli.model.equivalent import peak_gain, peak_gains

Numbers = Literal["float", "double", "integer"]

POSITION_BITS = 32  # of an interpolated output's time, under one input sample
LINE_BITS = 30  # of its place between two phases: that times a difference of two words fits 64 bits
_PHASE_FRAC_BITS = 4  # beyond the output's, so that rounding twice adds 0.02 dB of noise
MOST_BYTE_TABLES = 14  # of up to 1 KiB each
# The sizes of the C's buffers, in samples, which a plan's memory is estimated from too.
CHUNK = 128  # new ones in the fullest buffer. More cost RAM, and fewer leave a chain's slow stages with idle lanes.
MOST_SLACK = 48  # that gather before a history slides down, which spreads the cost of that over short blocks
LONGEST_SLIDING = 192  # of a spread stage's history: so few slide for less than rings cost, and keep the taps' symmetry
_GAIN_ROUNDING = 1e-9  # relative: peak gains come from an FFT, and one of exactly 1 needs no guard bit


class SampleWord(NamedTuple):
    """A two's complement integer that stands for itself over 2^frac_bits, in LSBs of the filter's input."""

    bits: int
    frac_bits: int = 0

    @property
    def least(self) -> int:
        """The most negative integer that it holds."""
        return -(1 << (self.bits - 1))

    @property
    def most(self) -> int:
        """The largest integer that it holds."""
        return (1 << (self.bits - 1)) - 1


class Widths(NamedTuple):
    """One stage's integer arithmetic."""

    input: SampleWord
    output: SampleWord
    shift: int  # to the right. It is negative only where the taps' frac_bits is, and then nothing is rounded.
    accumulator_bits: int  # sign included: they hold any part of a sum, and the half that rounds it
    phase: SampleWord | None = None  # in an interpolated stage, what `shift` takes each of the two sums to


class RunningStage(NamedTuple):
    """One stage, as it runs."""

    stage: Stage  # its kind, its change of rate, and its taps' values and format
    taps: Array  # its `stored_taps`, h[0] first
    peak_gain: float  # the largest output, or part of one, while the whole filter's input stays within ±1
    widths: Widths | None  # None for floats
    bank: tuple[Array, ...] = ()  # each member's `taps`, if it can change among them

    @property
    def up(self) -> int:
        """The factor by which it raises the rate."""
        return self.stage.up

    @property
    def down(self) -> int:
        """The factor by which it lowers the rate."""
        return self.stage.down

    def rows(self, taps: Array) -> Array:
        """Give, for each phase and each part of an output, what multiplies a window whose oldest number is first."""
        if self.stage.ratio:
            return in_phases_with_ends(taps, self.stage.phases)[:, None, ::-1]
        phases = in_phases(taps, self.up)[:, ::-1]
        if taps.ndim == 1:
            return phases[:, None]
        # (a + jb)(x + jy) = (ax − by) + j(bx + ay)
        for_real, for_imaginary = phases * np.array([1, -1], taps.dtype), phases[..., ::-1]
        return np.stack([for_real, for_imaginary], axis=1).reshape(self.up, 2, -1)


class Datapath(NamedTuple):
    """The whole running filter. Make one with `of`."""

    stages: tuple[RunningStage, ...]
    numbers: Numbers
    sample_bits: int | None  # of the input and the output; None for floats
    inner_bits: int | None  # of the widest word between stages
    channels: int
    is_one_bit: bool
    bit_order: BitOrder
    delay: float  # in input samples. Without linear phase, it is the mean over the passbands.

    @classmethod
    def of(
        cls,
        chain: Sequence[Stage],
        options: DatapathOptions,
        tap_bits: int | None,
        delay: float | None = None,
        inner_words: Sequence[tuple[int, int]] = (),
    ) -> Datapath:
        """Describe a chain in integers; or, with no `tap_bits`, in float. The default delay is that of linear phase.

        `inner_words` has the bits and the guard bits of each word between stages, if the options do not set them.
        """
        gains = peak_gains(chain)
        sample_bits = inner_bits = None
        widths: Sequence[Widths | None] = [None] * len(chain)
        if tap_bits:
            sample_bits, given = options.widths(tap_bits)
            words = inner_words or [(given, min(guard_bits(gain), given - sample_bits)) for gain in gains[:-1]]
            widths, inner_bits = _widths(chain, sample_bits, words), max((bits for bits, _ in words), default=given)
        numbers: Numbers = "integer" if tap_bits else "float"
        stages = tuple(map(RunningStage, chain, (stored_taps(stage, numbers) for stage in chain), gains, widths))
        if delay is None:
            delay = middle_delay(chain)
        is_one_bit = options.input_bits == 1
        return cls(stages, numbers, sample_bits, inner_bits, options.channels, is_one_bit, options.bit_order, delay)

    def with_c_type(self, c_type: str) -> Datapath:
        """Choose between "float" and "double". Integers stay as they are."""
        if self.numbers in ("integer", c_type):
            return self
        numbers: Numbers = "double" if c_type == "double" else "float"
        stages = tuple(each._replace(taps=stored_taps(each.stage, numbers)) for each in self.stages)
        return self._replace(stages=stages, numbers=numbers)

    @classmethod
    def of_bank(cls, members: Sequence[Datapath]) -> Datapath:
        """Describe one stage that can change among these, and has room for the sums of any."""
        stages = [member.stages[0] for member in members]
        widths = max((each.widths for each in stages), key=lambda each: each.accumulator_bits if each else 0)
        peak_gain, bank = max(each.peak_gain for each in stages), tuple(each.taps for each in stages)
        return members[0]._replace(stages=(stages[0]._replace(peak_gain=peak_gain, widths=widths, bank=bank),))

    @property
    def chain(self) -> list[Stage]:
        """The stages, as they were designed."""
        return [each.stage for each in self.stages]

    @property
    def members(self) -> int:
        """How many a bank has; 0 for any other filter."""
        return len(self.stages[0].bank)

    @property
    def factor(self) -> Factor:
        """The whole change of rate: the products of the stages' `up` and `down`."""
        return Factor(prod(each.up for each in self.stages), prod(each.down for each in self.stages))

    @property
    def is_complex(self) -> bool:
        """Whether its taps, and so its samples, are complex."""
        return self.stages[0].taps.ndim == 2

    @property
    def frame_size(self) -> int:
        """The numbers in one frame."""
        return self.channels * (2 if self.is_complex else 1)

    @property
    def full_scale(self) -> int:
        """The largest positive sample, which for floats is taken to be 1."""
        return SampleWord(self.sample_bits).most if self.sample_bits else 1

    @property
    def accumulator_bits(self) -> int | None:
        """The widest of the stages' sums."""
        return max((each.widths.accumulator_bits for each in self.stages if each.widths), default=None)

    @property
    def headroom_db(self) -> float:
        """How far under full scale the input must stay for no stage to saturate, or a float output to pass 1."""
        stages = self.stages if self.sample_bits else self.stages[-1:]
        return max(0.0, *map(self.stage_headroom_db, stages))

    def guard_bits(self, stage: RunningStage) -> int:
        """Count the bits by which a stage's output has more range than a sample."""
        if not stage.widths or not self.sample_bits:
            return 0
        return stage.widths.output.bits - stage.widths.output.frac_bits - self.sample_bits

    def stage_headroom_db(self, stage: RunningStage) -> float:
        """Give one stage's peak gain, less what its guard bits hold."""
        return 20 * log10(max(stage.peak_gain, _GAIN_ROUNDING) / 2 ** self.guard_bits(stage))

    @property
    def safe_input(self) -> int:
        """The largest integer sample, of either sign, with which no stage can saturate. It allows for the rounding."""
        return self.safe_input_with([0.5] * len(self.stages))

    def safe_input_with(self, roundings: Sequence[float]) -> int:
        """Give `safe_input`, where each stage's output may be off by so many of its LSBs."""
        safe, errors = float(self.full_scale), [0.0]
        for each, terms, rounding in zip(self.stages, self.terms, roundings, strict=True):
            assert each.widths
            word, stage = each.widths.output, each.stage
            error = sum(errors[term.source] for term in terms) * peak_gain(stage.coefficients, stage.phases)
            if each.peak_gain:
                safe = min(safe, (word.most / 2**word.frac_bits - error) / each.peak_gain)
            errors.append(error + rounding / 2**word.frac_bits)
        return max(floor(safe), 0)

    @property
    def trims(self) -> bool:
        """Whether its output's rate can be moved as it runs."""
        return bool(self.chain[-1].trim_ppm)

    @property
    def terms(self) -> list[tuple[Term, ...]]:
        """What each stage adds up."""
        return terms_of(self.chain)

    @property
    def words(self) -> list[SampleWord]:
        """The word of each signal, the input's first. There are none for floats."""
        outputs = [each.widths.output for each in self.stages if each.widths]
        return [SampleWord(self.sample_bits), *outputs] if self.sample_bits else []


def accumulator_bits(stage: Stage, input_bits: int, shift: int) -> int:
    """Give the width that holds any sum of a stage's integers times samples, and the half that rounds it."""
    half = (1 << max(shift, 0)) // 2
    if stage.kind == "cic":  # no tap is negative, so the largest sum comes from the largest sample
        largest = stage.cic_gain * SampleWord(input_bits).most
        return max(input_bits + stage.cic_growth, (largest + half).bit_length() + 1)
    largest = largest_sum(stored_taps(stage, "integer"), stage.phases)
    return ((largest << (input_bits - 1)) + half).bit_length() + 1


def largest_sum(integers: Array, phases: int) -> int:
    """Give the largest sum of |taps| in any one phase."""
    return int(np.abs(in_phases(integers, phases)).reshape(phases, -1).sum(axis=1).max())


def byte_tables(length: int, factor: Factor) -> int | None:
    """Count the tables by which a first stage takes one-bit input: one for each byte of its window.

    None means that its bits are unpacked into samples instead. When whole bytes lie between outputs, each is due at a
    byte's first bit, so the window ends with seven bits that are not used.
    """
    count = -(-(max(length, factor.down - 7) + (0 if factor.down % 8 else 7)) // 8)
    return count if factor.up == 1 and count <= MOST_BYTE_TABLES else None


def stored_taps(stage: Stage, numbers: Numbers) -> Array:
    """Give a stage's taps in these numbers. Complex ones have a row each: the real part, then the imaginary."""
    taps = stage.taps.integers if numbers == "integer" else stage.coefficients
    parts = np.column_stack([taps.real, taps.imag]) if np.iscomplexobj(taps) else taps
    return parts.astype({"integer": np.int64, "float": np.float32, "double": np.float64}[numbers])


def guard_bits(gain: float) -> int:
    """Count the bits that a word needs above a sample's, to hold this gain."""
    return ceil(log2(max(gain * (1 - _GAIN_ROUNDING), 1)))


def _widths(chain: Sequence[Stage], sample_bits: int, inner_words: Sequence[tuple[int, int]]) -> list[Widths]:
    found, words = [], [SampleWord(sample_bits)]
    for stage, terms, (bits, guard) in zip(chain, terms_of(chain), [*inner_words, (sample_bits, 0)], strict=True):
        assert stage.quantization
        before = _word_of_a_sum([words[term.source] for term in terms], terms[0].sign)
        in_the_sum = before.frac_bits + stage.quantization.frac_bits
        after = SampleWord(bits, min(bits - sample_bits - guard, max(in_the_sum, 0)))
        finer = min(_PHASE_FRAC_BITS, MOST_SAMPLE_BITS - bits)
        phase = SampleWord(bits + finer, after.frac_bits + finer) if stage.ratio else None
        shift = in_the_sum - (phase or after).frac_bits
        found.append(Widths(before, after, shift, accumulator_bits(stage, before.bits, shift), phase))
        words.append(after)
    return found


def _word_of_a_sum(words: Sequence[SampleWord], first_sign: int) -> SampleWord:
    """Give the word that holds any sum or difference of these exactly."""
    if len(words) == 1 and first_sign > 0:
        return words[0]
    frac_bits = max(0, *(word.frac_bits for word in words))
    largest = sum(-word.least << (frac_bits - word.frac_bits) for word in words)
    return SampleWord(largest.bit_length() + 1, frac_bits)
