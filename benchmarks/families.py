"""Families of seeded specs like those that people write: each feature, and the likely pairs of them.

A family is a first step, which draws a spec's keys, and further steps that change them. To add one, write any step
that it lacks, and its row in `FAMILIES`.
"""

from fractions import Fraction
from functools import partial
from zlib import crc32

import numpy as np
import random_specs

import remezcli
from remezcli.model.methods import METHODS

FS = 48_000
SHAPES = ("10", "10", "01", "010", "010", "101", "01010")  # each band's gain


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def pick(random, *choices):
    return choices[random.integers(len(choices))]


def limits(random, most_db=100):
    """Draw a passband's limit and a stopband's."""
    ripple, attenuation = pick(random, 0.05, 0.1, 0.25, 0.5, 1.0), pick(random, *range(40, most_db + 1, 10))
    return {"gain": 1, "ripple_db": ripple}, {"gain": 0, "attenuation_db": attenuation}


def taps_times_width(passband, stopband):
    """Kaiser's formula, with the transition band's width in cycles per sample."""
    return (stopband["attenuation_db"] / 2 - 10 * np.log10(passband["ripple_db"] / 17.37) - 13) / 14.6


def estimate(raw):
    """About the length that the limits of a draw of `bands` need. It is odd."""
    passband, stopband = (next(band for band in raw["band"] if key in band) for key in ("ripple_db", "attenuation_db"))
    edges = [edge for band in raw["band"] for edge in band["edges"]]
    return int(taps_times_width(passband, stopband) * raw["fs"] / min(filter(None, np.diff(edges)[1::2]))) | 1


def bands(random, most_taps=2000, shapes=SHAPES, most_db=100, fewest_taps=20):
    """Limits alone, with transition bands up to eight times as wide as each other."""
    gains, kinds = [int(gain) for gain in pick(random, *shapes)], limits(random, most_db)
    narrowest = FS * taps_times_width(*kinds) / log_uniform(random, fewest_taps, most_taps)
    gaps = np.minimum(random.permutation([1.0, *(8 ** random.random(len(gains) - 2))]) * narrowest, FS / 3 / len(gains))
    widths = 20 + random.dirichlet(np.ones(len(gains))) * (FS / 2 - gaps.sum() - 20 * len(gains))
    lows = np.cumsum([0, *(widths[:-1] + gaps)])
    edges = [[round(low), round(low + width)] for low, width in zip(lows, widths, strict=True)]
    return {"fs": FS, "band": [{"edges": pair, **kinds[1 - gain]} for pair, gain in zip(edges, gains, strict=True)]}


def nyquist(random, most_taps=500):
    factor, (_, stopband) = pick(random, 2, 2, 3, 4, 8), limits(random, 80)
    excess = min(stopband["attenuation_db"] / 14.6 * factor / log_uniform(random, 20, most_taps), 0.8)
    kind = {"kind": "halfband"} if factor == 2 else {"kind": "nyquist", "factor": factor}
    return {"fs": 2, **kind, "band": [{"edges": [(1 + excess) / factor, 1], **stopband}]}


def antisymmetric(random):
    width, kind = log_uniform(random, 0.004, 0.2), pick(random, "hilbert", "differentiator")
    band = {"edges": [width * (kind == "hilbert"), 1 - width], "deviation": log_uniform(random, 1e-4, 0.03)}
    return {"fs": 2, "kind": kind, "band": [band]}


def fractional_delays(random):
    steps = {"from": 0, "to": 0.95, "count": pick(random, 4, 16, 64)}
    taps, band = pick(random, 8, 16, 32), {"edges": [0, random.uniform(0.25, 0.42)], "gain": 1}
    return {"fs": 1, "taps": taps, "parameters": {"step": steps}, "delay": f"{taps // 2 - 1} + step", "band": [band]}


def rate_change(random, ratios):
    """A lowpass for one of these ratios of the output's rate to the input's, half of the time with aliasing allowed."""
    up, down = Fraction(pick(random, *ratios)).as_integer_ratio()
    lower, (passband, stopband) = 1000 * min(up, down), limits(random)
    edge = round(lower * random.uniform(0.1, 0.45))
    stop = pick(random, lower / 2, lower - edge)
    raw = {"fs": 1000 * down, "resample": {"to": 1000 * up}}
    return raw | {"band": [{"edges": [0, edge], **passband}, {"edges": [stop, "nyquist"], **stopband}]}


def any_ratio(random):
    """A lowpass between two rates that share no large factor, a third of the time with a trim."""
    fs = round(log_uniform(random, 8000, 200_000)) | 1
    ratio = pick(random, random.uniform(0.7, 1.4), 1 / log_uniform(random, 2, 500), log_uniform(random, 1.5, 12))
    to, (passband, stopband) = round(fs * ratio, 2), limits(random)
    edge = round(min(fs, to) * random.uniform(0.2, 0.45), 2)
    raw = {"fs": fs, "resample": {"to": to} | pick(random, {}, {}, {"trim_ppm": pick(random, 100, 1000)})}
    return raw | {"band": [{"edges": [0, edge], **passband}, {"edges": [min(fs, to) - edge, "nyquist"], **stopband}]}


def notches(random):
    """A DC blocker, a notch, or both: a delay less what is narrow."""
    (passband, stopband), gap = limits(random, 60), log_uniform(random, 0.0007, 0.01)
    half, centre = gap * random.uniform(0.05, 0.5), random.uniform(0.04, 0.45)
    at_dc, inside = [0, half, half + gap], [centre - half - gap, centre - half, centre + half, centre + half + gap]
    edges, kinds = pick(
        random,
        (at_dc, [stopband, passband]),
        ([0, *inside], [passband, stopband, passband]),
        (at_dc + inside, [stopband, passband] * 2),
    )
    pairs = np.reshape([*edges, 0.5], (-1, 2)).tolist()
    raw = {"fs": 1, "cascade": {}, "band": [{"edges": pair, **kind} for pair, kind in zip(pairs, kinds, strict=True)]}
    return raw | ({"point": [{"frequency": 0, "gain": 0}]} if kinds[0] is stopband and random.random() < 0.5 else {})


def sharp(random):
    """A wide lowpass or highpass with a sharp edge, which masking serves."""
    kinds, edge = limits(random, 70)[:: pick(random, 1, -1)], random.uniform(0.08, 0.42)
    pairs = [0, edge], [edge + log_uniform(random, 0.001, 0.01), 0.5]
    return {"fs": 1, "cascade": {}, "band": [{"edges": pair, **kind} for pair, kind in zip(pairs, kinds, strict=True)]}


def narrow(random):
    """A lowpass, a highpass or a bandpass that is narrow enough for a cascade."""
    (passband, stopband), width = limits(random, 80), log_uniform(random, 0.002, 0.03)
    gap, low = width * random.uniform(0.3, 1.5), pick(random, 0, 0, 0.5 - width, random.uniform(0.05, 0.42))
    found = [([0, low - gap], stopband), ([low, low + width], passband), ([low + width + gap, 0.5], stopband)]
    return {"fs": 1, "cascade": {}, "band": [{"edges": edges, **kind} for edges, kind in found if edges[0] < edges[1]]}


def pulse(random, **keys):
    per_symbol, rolloff = pick(random, 2, 4, 4, 8, random.uniform(2, 9)), random.uniform(0.15, 0.7)
    own = {"shape": "root-raised-cosine", "symbol_rate": 2 / per_symbol, "rolloff": rolloff, **keys}
    raw = {"fs": 2, "pulse": own | {"isi_db": random.uniform(25, 60)}}
    if random.random() < 0.4:
        raw["pulse"]["span"] = int(random.integers(4, 17))
    else:
        raw["band"] = [{"edges": [(1 + rolloff) / per_symbol, 1], "attenuation_db": random.uniform(30, 70)}]
    return raw


def setting(**keys):
    """Make the step that sets these keys."""
    return lambda random, raw: raw.update(keys)


def at_a_length(random, raw, shares=(1.0, 1.4)):
    raw["taps"] = int(estimate(raw) * random.uniform(*shares)) | 1


def weighted(random, raw, which=(0, 1)):
    """Give a length, and weights in place of the limits of the bands that have these gains."""
    at_a_length(random, raw)
    for band in (band for band in raw["band"] if band["gain"] in which):
        del band["ripple_db" if band["gain"] else "attenuation_db"]
        band["weight"] = 1 if band["gain"] else pick(random, 1, 10, 100)


def auto_edge(random, raw):
    at_a_length(random, raw, (1.2, 2))
    raw["band"][0]["edges"][1] = "auto"


def exact_points(random, raw):
    stopband = next(band for band in raw["band"] if not band["gain"])
    null = {"frequency": round(random.uniform(*stopband["edges"])), "gain": 0}
    raw["point"] = [{"frequency": 0, "gain": raw["band"][0]["gain"]}, null][: pick(random, 1, 2)]


def stepped(random, raw):
    """Split the widest stopband into two that touch, and loosen one of them."""
    band = max((each for each in raw["band"] if not each["gain"]), key=lambda each: each["edges"][1] - each["edges"][0])
    (low, high), middle = band["edges"], random.uniform(*band["edges"])
    band["edges"], other = pick(random, ([low, middle], [middle, high]), ([middle, high], [low, middle]))
    raw["band"].append(band | {"edges": other, "attenuation_db": band["attenuation_db"] - pick(random, 6, 10, 20)})
    raw["band"].sort(key=lambda each: each["edges"])


def type_a_or_b(random, raw):
    raw["transition"] = {"constraint": pick(random, "A", "B")}


def integers(random, raw, spare=(2, 6), **keys):
    """Choose a width with so many bits more than the tightest limit has, or than 11."""
    depths = [band.get("attenuation_db", 0) for band in raw.get("band", [])]
    depths += [-20 * np.log10(band["ripple_db"] / 17.37) for band in raw.get("band", []) if "ripple_db" in band]
    decibels = max(depths, default=0)
    raw["quantize"] = {"bits": int(decibels / 6 or 11) + int(random.integers(spare[0], spare[1] + 1)), **keys}


def short_delay(random, raw, shares=(0.25, 0.45)):
    raw["delay"] = round(estimate(raw) * random.uniform(*shares))


def one_sided(random, raw):
    """Stop the negative frequencies, which takes complex taps."""
    raw["complex"] = True
    raw["band"][0]["edges"][0] = -FS // 2


def overshoot(random, raw):
    raw["overshoot_percent"] = pick(random, 0, 0.1, 1, 2, 5, 8)
    raw["band"][0]["edges"][1] = round(raw["band"][1]["edges"][0] * random.uniform(0.05, 0.5), 1)
    raw["point"] = [{"frequency": 0, "gain": 1}][: pick(random, 0, 1)]


def moving_edge(random, raw):
    low, high = raw["band"][-1]["edges"]
    raw["parameters"] = {"x": {"from": 0, "to": 1, "count": pick(random, 2, 4, 16)}}
    raw["band"][-1]["edges"][0] = f"{low} + x * {(high - low) // 5}"


def published(random, raw):
    raw["solver"] = {"algorithm": pick(random, *sorted({each.algorithm for each in METHODS} - {"auto", "lp"}))}


def only_where_it_aliases(random, raw):
    (passband, stopband), rate = raw["band"], raw["resample"]["to"]
    edge, nyquist = passband["edges"][1], raw["fs"] / 2
    images = range(rate, int(nyquist) + 1, rate)
    raw["band"][1:] = [stopband | {"edges": [each - edge, min(each + edge, nyquist)]} for each in images]


def memory_budget(random, raw):
    """Allow the bytes of a small part. Some draws cannot keep to them."""
    raw["max_memory"] = round(log_uniform(random, 2000, 30_000))


def delay_budget(random, raw):
    """Allow about the delay of one filter, which is less than that of the cheapest stages."""
    first, second = raw["band"][:2]
    passband, stopband = (first, second) if first["gain"] else (second, first)
    taps = taps_times_width(passband, stopband) * raw["fs"] / (second["edges"][0] - first["edges"][1])
    raw["max_delay"] = round(taps / 2 * random.uniform(1.0, 1.4), 1)


def any_three(random, raw):
    steps = [capped, type_a_or_b, minimum_phase, least_squares, exact_points, integers, short_delay, overshoot]
    steps += [stepped, at_a_length, weighted, moving_edge]
    for index in sorted(random.choice(len(steps), 3, replace=False)):
        steps[index](random, raw)


capped = setting(transition={"constraint": "capped"})
minimum_phase = setting(phase="minimum")
least_squares = setting(objective="least-squares")
medium = partial(bands, most_taps=500, most_db=80)
short = partial(bands, most_taps=150, most_db=70)
lowpass = partial(short, shapes=["10"])
bandpass = partial(medium, shapes=["010", "01010"])
decimator = partial(rate_change, ratios=[f"1/{down}" for down in (2, 3, 4, 6, 8, 10, 16, 25, 48, 64, 100)])
interpolator = partial(rate_change, ratios=[2, 3, 4, 8, 16, 50])
resampler = partial(rate_change, ratios=["2/3", "3/2", "4/5", "25/24", "160/147", "147/160", "147/320"])
small_decimator = partial(rate_change, ratios=["1/3", "1/4", "1/6", "1/8", "1/16"])
formula = partial(random_specs.KINDS["formulas"], most_taps=2000)
twin = partial(pulse, partner="twin")

FAMILIES = {
    "linear phase": (bands,),
    "long": (partial(bands, most_taps=30_000),),
    "capped": (bands, capped),
    "type A or B": (bands, type_a_or_b),
    "stepped": (bands, stepped),
    "weights": (bands, weighted),
    "held limits": (bands, partial(weighted, which=[0])),
    "auto edge": (medium, auto_edge),
    "exact points": (bands, exact_points),
    "too few taps": (bands, partial(at_a_length, shares=(0.5, 0.9))),
    "Nyquist": (nyquist,),
    "antisymmetric": (antisymmetric,),
    "published": (partial(short, shapes=["10", "01"]), weighted, published),
    "minimum phase": (bands, minimum_phase),
    "minimum phase, capped": (medium, minimum_phase, capped),
    "minimum phase, free": (bands, minimum_phase, setting(transition={"constraint": "none"})),
    "minimum phase, stepped": (medium, minimum_phase, stepped),
    "minimum phase, weights": (medium, minimum_phase, weighted),
    "minimum phase, points": (medium, minimum_phase, exact_points),
    "minimum phase, integers": (medium, minimum_phase, integers),
    "integers": (medium, integers),
    "integers, long": (partial(bands, most_taps=6000, fewest_taps=800), integers),
    "integers, weights": (medium, weighted, integers),
    "integers, Nyquist": (partial(nyquist, most_taps=200), integers),
    "too few bits": (short, partial(integers, spare=(-2, 1))),
    "fewest bits": (short, at_a_length, setting(quantize={"bits": "min"})),
    "free gain": (short, at_a_length, partial(integers, free_gain=True)),
    "fewest adders": (partial(bands, most_taps=80, most_db=60), setting(quantize={"minimize": "adders"})),
    "short delay": (short, short_delay),
    "short delay, capped": (short, short_delay, capped),
    "too short a delay": (short, partial(short_delay, shares=(0.03, 0.15))),
    "short delay, integers": (short, short_delay, integers),
    "complex": (bandpass, one_sided),
    "least squares": (bands, weighted, least_squares),
    "least squares, limits": (short, at_a_length, least_squares),
    "curves": (partial(random_specs.KINDS["curves"], most_taps=2000),),
    "formulas": (formula,),
    "overshoot": (lowpass, overshoot),
    "overshoot, weights": (lowpass, overshoot, weighted),
    "pulses": (pulse,),
    "twin pulses": (twin,),
    "twin pulses, integers": (twin, integers),
    "banks": (short, moving_edge),
    "banks, integers": (short, moving_edge, integers),
    "fractional delays": (fractional_delays,),
    "decimators": (decimator,),
    "decimators, integers": (decimator, integers),
    "decimators, minimum phase": (decimator, minimum_phase),
    "alias bands": (small_decimator, only_where_it_aliases),
    "alias bands, minimum phase": (small_decimator, only_where_it_aliases, minimum_phase),
    "interpolators": (interpolator,),
    "resamplers": (resampler,),
    "cascades": (narrow,),
    "cascades, minimum phase": (narrow, minimum_phase),
    "notches": (notches,),
    "notches, integers": (notches, integers),
    "masking": (sharp,),
    "masking, integers": (sharp, integers),
    "any ratio": (any_ratio,),
    "any ratio, integers": (any_ratio, integers),
    "budgets, one filter": (bands, memory_budget),
    "budgets, resamplers": (resampler, memory_budget),
    "budgets, any ratio": (any_ratio, memory_budget),
    "budgets, decimators": (decimator, delay_budget),
    "budgets, notches": (notches, delay_budget),
    "any three features": (short, any_three),
}
HARSH = {f"harsh {kind}": (partial(first, most_taps=3000),) for kind, first in random_specs.KINDS.items()}


def draw(family, seed):
    """Give the keys of one of a family's specs. A draw that is refused as it is read is drawn again."""
    first, *steps = (FAMILIES | HARSH)[family]
    random = np.random.default_rng([seed, crc32(family.encode())])
    while True:
        raw = first(random)
        for step in steps:
            step(random, raw)
        try:
            remezcli.load_spec(raw)
        except remezcli.SpecError:
            continue
        return raw
