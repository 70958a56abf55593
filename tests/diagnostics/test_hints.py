"""Every hint that gives a figure works when it is followed, on seeded random specs."""

import re

import numpy as np
import pytest
from helpers import slow_after
from oracle import band

import remezcli


def drawn(seed):
    """A spec that is sure to miss."""
    random = np.random.default_rng(seed)
    edge, width = round(random.uniform(0.1, 0.25), 3), round(random.uniform(0.08, 0.16), 3)
    ripple, floor = 10 ** -random.uniform(1.3, 2.3), 10 ** -random.uniform(2, 3.3)
    bands = [band(0, edge, 1, deviation=ripple), band(edge + width, 1, 0, deviation=floor)]
    short = {"taps": 12}
    touching = [band(0, 0.3, 0, deviation=floor), band(0.3, 0.5, 1, deviation=ripple), band(0.5, 1, 0, deviation=floor)]
    to_half = [bands[0], band(0.6, 1, 0, deviation=floor / 30)]  # past what two stages of 8 bits can hold
    uneven = [
        band(0, 0.1, 0, deviation=floor),
        band(0.2, 0.4, 1, deviation=ripple),
        band(0.55 + edge, 1, 0, deviation=floor),
    ]
    deep = [bands[0], bands[1] | {"deviation": floor / 10}]  # past what 7 or 8 bits can hold
    kinds = [
        short,
        short | {"multiple_of": 3},
        short | {"phase": "minimum"},
        {"taps": 12, "delay": round(2.2 / width)},
        {"max_taps": 16},
        short | {"objective": "least-squares", "multiple_of": 4},
        {"taps": 12, "objective": "least-squares", "multiple_of": 4, "band": touching},
        short | {"quantize": {"bits": 14}},
        {"quantize": {"bits": int(random.integers(5, 8))}, "band": deep},
        {"taps": 70, "quantize": {"format": "q7", "method": "round"}, "band": deep},
        {"resample": {"to": 1}, "quantize": {"bits": 6}, "band": to_half},
        {"resample": {"to": 1}, "quantize": {"format": "q7"}, "band": to_half},
        short | {"band": uneven},
        {"taps": 13, "band": [*uneven[:2], band(0.55 + edge, 1, 0, weight=1)]},
    ]
    return {"fs": 2, "band": bands} | kinds[seed % len(kinds)]


def changes(said, mapping):
    """Each change of keys that these words promise will serve."""
    quantize = {key: value for key, value in mapping.get("quantize", {}).items() if key != "format"}
    for sentence in re.split(r"(?<=\.) ", said):
        change = {}
        if "would" in sentence and (length := re.search(r"(\d+) taps", sentence)):
            change["taps"] = int(length[1])
        if "would" in sentence and (bits := re.search(r"bits = (\d+)", sentence)):
            change["quantize"] = quantize | {"bits": int(bits[1])}
        if 'method = "optimize" would' in sentence:
            change["quantize"] = mapping["quantize"] | {"method": "optimize"}
        if change:
            yield change


def followed(seed):
    mapping = drawn(seed)
    with pytest.raises(remezcli.LimitError) as caught:
        remezcli.design_filter(mapping)
    mapping.pop("max_taps", None)
    return [mapping | change for change in changes(caught.value.design.advice, mapping)]


@pytest.mark.parametrize("seed", slow_after(3, range(70)))
def test_a_hint_works_when_followed(seed):
    mended = followed(seed)
    assert mended, "no hint gave a figure"
    for mapping in mended:
        assert remezcli.design_filter(mapping).met


def test_a_delay_too_short_is_given_up_on_before_the_slow_lengths():
    bands = [band(0, 0.1, 1, deviation=0.01), band(0.175, 1, 0, deviation=0.001)]
    with pytest.raises(remezcli.LimitError, match="Raise delay") as caught:
        remezcli.design_filter({"fs": 2, "delay": 13.5, "band": bands, "transition": {"constraint": "capped"}})
    assert max(trial.taps for trial in caught.value.design.lengths_tried) <= 1024
