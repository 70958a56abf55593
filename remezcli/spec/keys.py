"""Every key of a spec. This one table drives the checking, the JSON Schema and the reference."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple, get_args

from remezcli.model import choices
from remezcli.model.chain import (
    DEFAULT_MAX_STAGES,
    MOST_CIC_ORDER,
    MOST_LARGER_TERM,
    MOST_STAGES,
    MOST_TRIM_PPM,
    Factor,
)
from remezcli.model.datapath_options import LEAST_SAMPLE_BITS, MOST_SAMPLE_BITS
from remezcli.model.methods import MOST_TAPS
from remezcli.model.structures import KINDS
from remezcli.spec.parse import values
from remezcli.spec.parse.values import shown

MOST_BANDS = 1000
MOST_POINTS = 64
MOST_CHANNELS = 256
MOST_PARAMETERS = 64
MOST_MEMBERS = 1024
MOST_BANDS_IN_A_BANK = 16_384  # of all its members
MOST_CURVE_POINTS = 100_000
FEWEST_BITS, MOST_BITS = 4, 32
DEFAULT_MAX_TAPS = 65_536

Schema = dict[str, Any]
_NUMBER: Schema = {"type": ["number", "string"]}


class Key(NamedTuple):
    """One key of a spec: how its value is read, its JSON Schema, and its line in the reference."""

    read: Callable[[Any], Any]
    meaning: str
    schema: Schema = _NUMBER
    words: str = ""  # a pattern for text that it reads itself. Other text may be a formula.


_PAIR: Schema = {"type": "array", "items": _NUMBER, "minItems": 2, "maxItems": 2}
_LINE: Schema = {"anyOf": [_NUMBER, _PAIR]}
_ANY_TEXT = r"(?s).*"
_NAMED_FREQUENCY = r"[-\u2212]?(?:nyquist|auto|dc|fs/2)"


def too_many(count: int, most: int) -> str:
    """Give the message for more tables of one kind than a spec may have."""
    return f"there are {count:,}, and the limit is {most:,}. Merge them, or use a gain table"


def _whole(least: int, most: int, meaning: str) -> Key:
    schema = {"type": "integer", "minimum": least, "maximum": most}
    return Key(partial(values.whole, least=least, most=most), meaning, schema)


def _between(least: float, most: float, read: Callable[[object], float] = values.number) -> Callable[[object], float]:
    return partial(values.between, least=least, most=most, read=read)


def _choice(among: Any, meaning: str) -> Key:
    """Make a key that takes one of the words of a literal type, or of a collection."""
    words = list(get_args(among) or among)
    return Key(partial(values.one_of, choices=words), meaning, {"enum": words}, words=_ANY_TEXT)


def _text(meaning: str) -> Key:
    return Key(values.text, meaning, {"type": "string"}, words=_ANY_TEXT)


def _switch(meaning: str) -> Key:
    return Key(values.boolean, meaning, {"type": "boolean"}, words=_ANY_TEXT)


def _line_or_curve(read: Callable[[object], float], meaning: str) -> Key:
    """Make a key that takes a number, [start, end], or a table of the `CURVE` keys, which is read later."""
    return Key(lambda value: value if isinstance(value, Mapping) else values.line(value, read), meaning, _LINE)


def _edges(value: object) -> tuple[float | str, float | str]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"{shown(value)} is not two frequencies. Write [low, high], with no comma inside a number")
    read = partial(values.signed_frequency, words=["nyquist", "auto"])
    return read(value[0]), read(value[1])


def _curve_points(value: object) -> list[tuple[float, object]]:
    if not isinstance(value, list | tuple) or not all(isinstance(p, list | tuple) and len(p) == 2 for p in value):
        raise ValueError("not a list of pairs. Write [[frequency, gain], [frequency, gain], ...]")
    return [(float(values.signed_frequency(frequency)), gain) for frequency, gain in value]


def _octaves(value: object) -> float:
    if not 0.001 <= (octaves := values.number(value)) <= 4:
        raise ValueError(f'must be from 0.001 to 4 octaves, and is {shown(value)}. For a sixth of one, write "1/6"')
    return octaves


def _column(value: object) -> str | int:
    if isinstance(value, str) and not value.strip().isdecimal():
        return values.text(value)
    return values.whole(value, 1, MOST_CURVE_POINTS)


def _bits(value: object) -> int | str:
    if isinstance(value, str) and value.strip().isalpha():
        return values.one_of(value, ["min"])
    return values.whole(value, FEWEST_BITS, MOST_BITS)


def _one_bit(value: object) -> int:
    if values.whole(value, 1, 64) != 1:
        raise ValueError(f"{shown(value)} is not 1, the only packed width. For wider samples, use sample_bits")
    return 1


def _factors(value: object) -> tuple[int | Factor, ...]:
    if not isinstance(value, list | tuple) or not 0 < len(value) <= MOST_STAGES:
        raise ValueError(f'{shown(value)} is not a list of 1 to {MOST_STAGES} factors. Write [8, 2], or [2, "147/160"]')
    term = partial(values.whole, least=1, most=MOST_LARGER_TERM)
    factors: list[int | Factor] = []
    for each in value:
        up, slash, down = each.partition("/") if isinstance(each, str) else (each, "", "")
        factors.append(Factor(*Fraction(term(up), term(down)).as_integer_ratio()) if slash else term(up))
    return tuple(factors)


def _tolerance(value: object) -> float:
    if (result := values.positive(value)) >= 1:
        raise ValueError(f"{shown(value)} would accept anything. Give a fraction such as 0.01")
    return result


TOP = {
    "name": _text("Names the filter in reports, and its C array. Default: the file's stem."),
    "fs": Key(values.sample_rate, 'The sample rate, which sets the unit of every frequency: 48000, "48 kHz".'),
    "taps": _whole(1, MOST_TAPS, "The length. With no length, the shortest filter that meets the limits."),
    "order": _whole(0, MOST_TAPS - 1, "The length less one, as MATLAB counts."),
    "kind": _choice(KINDS, "Default `multiband`; `lowpass`, `highpass`, `bandpass` and `bandstop` mean the same."),
    "factor": _whole(2, 4096, "L, for `nyquist`: the centre tap is 1/L, and every L-th tap from it is zero."),
    "parity": _choice(choices.Parity, "Narrows the search for a length. Default `any`."),
    "multiple_of": _whole(1, MOST_TAPS, "The length found is a multiple of this."),
    "max_taps": _whole(1, MOST_TAPS, f"The search's budget. Default {DEFAULT_MAX_TAPS:,}."),
    "max_memory": Key(
        values.byte_count, 'A limit: the bytes of the generated C\'s tables and state, as `12000` or `"12 KiB"`.'
    ),
    "max_delay": Key(values.longest_delay, 'A limit: the delay, in input samples or as a time such as "2 ms".'),
    "phase": _choice(choices.Phase, "Default `linear`. `any` designs as `linear` does, and judges only the magnitude."),
    "delay": Key(
        values.samples_or_time,
        'The delay wanted: samples, whole or not, or a time such as "3 ms". Default (taps − 1)/2.',
    ),
    "complex": _switch("Complex taps. Frequencies then run from −fs/2 to fs/2."),
    "overshoot_percent": Key(
        _between(0, 1000, partial(values.number, units=["%"])),
        "A limit: the step response's peak over its final value.",
    ),
    "objective": _choice(
        choices.Objective, "Default `minimax`, but for a long equaliser. With `least-squares`, limits are constraints."
    ),
}
RANGE = {
    "from": Key(values.any_quantity, "The first member's value."),
    "to": Key(values.any_quantity, "The last member's."),
    "count": _whole(1, MOST_MEMBERS, "The members, which are evenly spaced."),
}
CURVE = {
    "formula": _text("A formula of `f` (in the unit of `fs`), `s` (j2πf) and the parameters. A gain is its magnitude."),
    "table": _text(
        "A file of frequency and gain, relative to the spec: CSV, `.frd`, GraphicEQ, Touchstone or LTspice."
    ),
    "column": Key(
        _column,
        "The table's column, by its name or its number from 1.",
        {"type": ["integer", "string"]},
        words=_ANY_TEXT,
    ),
    "points": Key(_curve_points, "`[[frequency, gain], ...]`, joined by lines.", {"type": "array", "items": _PAIR}),
    "smooth_octaves": Key(_octaves, 'Takes the mean in dB over a window this wide, first: `"1/6"`.'),
    "invert": _switch("Use 1/gain, to correct what was measured. Negates a phase."),
    "offset_db": Key(values.decibels, "Added to the gain, after `invert`."),
    "max_db": Key(values.decibels, "A ceiling on the curve, after `offset_db`."),
    "extend": _switch("Hold the first and last values out to the band's edges."),
    "cic_stages": _whole(1, 32, "Undoes the droop of a CIC filter of this many stages; `fs` is its low rate."),
    "cic_ratio": _whole(2, 1 << 30, "That CIC filter's rate change."),
    "cic_delay": _whole(1, 64, "Its differential delay. Default 1."),
    "inverse_sinc": Key(
        values.positive, "Undoes sinc(f/fs) to this power: 1 for a DAC's hold. In a chain, fs is the higher rate."
    ),
}
BAND = {
    "name": _text("For reports."),
    "edges": Key(
        _edges,
        'Two frequencies, or `"nyquist"`; equal for a one-point band. Either or both may be `"auto"`.',
        _PAIR,
        words=_NAMED_FREQUENCY,
    ),
    "gain": _line_or_curve(values.number, "A number, `[start, end]` for a straight line, or a curve."),
    "gain_db": _line_or_curve(values.decibels, "The same in dB; lines are then straight in dB."),
    "slope": Key(values.number, "Differentiators: the gain is `slope` × ω in radians per sample."),
    "delay": Key(values.samples_or_time, "This band's own delay."),
    "phase_deg": _line_or_curve(values.degrees, "A phase added to the delay's: a number, a line or a curve."),
    "deviation": Key(values.positive, "A limit: the largest distance from the gain."),
    "ripple_db": Key(values.positive_decibels, "A limit, peak to peak, relative to the gain."),
    "attenuation_db": Key(values.fall_in_decibels, "A limit: dB below the largest flat gain (or below 1)."),
    "weight": Key(
        partial(values.line, read=values.positive), "A number or `[start, end]`. 1 if the band has no limit.", _LINE
    ),
    "rolloff_db_per_octave": Key(values.fall_in_decibels, "Tightens a stopband away from the passband."),
}
POINT = {
    "frequency": Key(
        partial(values.signed_frequency, words=["nyquist"]), "Where the gain is met exactly.", words=_NAMED_FREQUENCY
    ),
    "gain": Key(values.number, "The gain there: 1 for unit gain, 0 for a null."),
}
TRANSITION = {
    "constraint": _choice(
        choices.CONSTRAINTS,
        "`capped` keeps every transition band, and any unspecified band at an end, under the passband's ceiling. "
        "`A` keeps a transition band between its neighbours' gains, and `B` bounds its magnitude. `none` leaves it "
        "free. Default: at most 0.5 dB over what the bands beside it allow.",
    ),
    "alpha": Key(
        values.positive,
        "The inset of `A` and `B`, as a fraction of Nyquist. Default 0.0005, or 1% of the transition band.",
    ),
}
QUANTIZE = {
    "format": _choice(choices.FORMAT_BITS, "8, 16 or 32 bits, all but the sign fractional."),
    "bits": Key(
        _bits,
        'The width, sign included: 4 to 32, or `"min"` for the fewest that meet the limits.',
        {"anyOf": [{"type": "integer", "minimum": FEWEST_BITS, "maximum": MOST_BITS}, {"const": "min"}]},
        words="min",
    ),
    "frac_bits": _whole(
        -choices.MOST_FRAC_BITS,
        choices.MOST_FRAC_BITS,
        "A tap is its integer / 2^frac_bits. Default: the most that fit.",
    ),
    "method": _choice(choices.QuantizeMethod, "Default `optimize`, a search for the best integers."),
    "minimize": _choice(
        choices.QuantizeGoal,
        "Default `error`. With `adders`, the taps that meet the limits with the fewest adders and no multiplier; "
        "`bits` and `taps` are then searched unless given.",
    ),
    "free_gain": _switch("Let the whole response be scaled, and the limits with it."),
}
RESAMPLE = {
    "to": Key(values.sample_rate, "The output rate, which may be any."),
    "trim_ppm": Key(
        _between(0, MOST_TRIM_PPM, partial(values.number, units=["ppm"])),
        "How far the output's rate may be moved as the filter runs, either way. `to` may then equal `fs`.",
    ),
    "factors": Key(
        _factors,
        'Fixes the plan, in the signal\'s order: `[8, 4, 2]`, or `"147/160"` for up by 147 and down by 160.',
        {"type": "array", "items": {"type": ["integer", "string"]}, "minItems": 1, "maxItems": MOST_STAGES},
        words=r"\d+/\d+",
    ),
    "max_stages": _whole(1, MOST_STAGES, f"1 gives a single polyphase filter. Default {DEFAULT_MAX_STAGES}."),
    "cic": _switch(
        f"The stage at the highest rate may be a CIC filter, of order {MOST_CIC_ORDER} at most. Default `false`."
    ),
}
DATAPATH = {
    "sample_bits": _whole(
        LEAST_SAMPLE_BITS,
        MOST_SAMPLE_BITS,
        "The width of integer samples, 8 to 32. Default: 16 for taps of up to 16 bits, else 32. "
        "A CIC stage's equivalent taps do not count.",
    ),
    "input_bits": Key(
        _one_bit,
        "1, for a packed one-bit (PDM) stream. A 1 is the largest positive sample, and a 0 its negative.",
        {"type": "integer", "minimum": 1, "maximum": 1},
    ),
    "bit_order": _choice(choices.BitOrder, "Which bit of a byte is the earliest. Default `msb-first`."),
    "inner_bits": _whole(
        LEAST_SAMPLE_BITS,
        MOST_SAMPLE_BITS,
        "The width between stages. The extra bits are fractional, and guard bits where a stage could overflow. "
        "Default: chosen for each stage, so that no tone clips and the rounding keeps the limits.",
    ),
    "channels": _whole(1, MOST_CHANNELS, "Interleaved channels, for one state. Default 1."),
    "clock": Key(values.sample_rate, "The Verilog's clock. Default: the higher of the input and output rates."),
}
PULSE = {
    "shape": _choice(choices.PulseShape, "Its gain at DC is 1, unless a `[[point]]` there gives another."),
    "symbol_rate": Key(values.sample_rate, "In the unit of `fs`, which need not be a multiple of it."),
    "rolloff": Key(_between(0.01, 1), "A cosine's excess bandwidth, 0.01 to 1."),
    "bt": Key(_between(0.01, 10), "A Gaussian's 3 dB bandwidth, times a symbol's time."),
    "span": Key(values.positive, "The length in symbols, for span × fs / symbol_rate + 1 taps, rounded."),
    "isi_db": Key(
        _between(1, 110, values.fall_in_decibels),
        "A limit: the other symbols' root sum of squares, in dB below a symbol. With it the taps are optimised.",
    ),
    "partner": _choice(choices.Partner, "The filter at the other end. Default `ideal`, the standard's own pulse."),
}
CASCADE = {
    "max_stages": _whole(1, MOST_STAGES, f"The most stages in series. Default {DEFAULT_MAX_STAGES}."),
}
SOLVER = {
    "algorithm": _choice(
        choices.ALGORITHMS, "Default `auto`, which has no grid. The others are the published methods."
    ),
    "grid_density": _whole(2, 1024, "Grid points per term, for the published methods. Default 16."),
    "stop": _choice(choices.StoppingRule, "When a grid method stops. Default `unchanged`."),
    "tolerance": Key(_tolerance, "Relative. Default 0.01 for `flatness`, 1e-4 for `lawson`, else 1e-6 or 5e-5."),
    "max_iterations": _whole(1, 10_000_000, "Reaching it is exit 3. Default 250; more for `single` and `lawson`."),
}
TABLES = {
    "transition": TRANSITION,
    "quantize": QUANTIZE,
    "resample": RESAMPLE,
    "cascade": CASCADE,
    "pulse": PULSE,
    "datapath": DATAPATH,
    "solver": SOLVER,
}
LISTS = {"band": BAND, "point": POINT}
MOST_IN_A_LIST = {"band": MOST_BANDS, "point": MOST_POINTS}

# What other tools call the same things.
SYNONYMS = {
    "numtaps": "taps",
    "length": "taps",
    "n": "taps",
    "sample_rate": "fs",
    "samplerate": "fs",
    "type": "kind",
    "desired": "gain",
    "amplitude": "gain",
    "maxiter": "max_iterations",
    "group_delay": "delay",
}
