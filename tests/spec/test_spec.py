"""Specs as people write them, and the message for each mistake."""

import tracemalloc
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from helpers import LOWPASS, SEEDED, SPECS, slow_after
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import band, spec_of

import remezcli
from remezcli.spec import keys

HIGHPASS = "fs = 2\n[[band]]\nedges = [0, 0.1]\ngain = 0\n[[band]]\nedges = [0.2, 1]\ngain = 1\n"
HEAD, PASSBAND, STOPBAND = LOWPASS.split("\n\n")
each_effort = pytest.mark.parametrize("examples", slow_after(1, [250, 400]))


def changed(old, new):
    assert old in LOWPASS
    return LOWPASS.replace(old, new)


SAME = {
    "byte-order mark": LOWPASS.encode("utf-8-sig"),
    "UTF-16": LOWPASS.encode("utf-16"),
    "UTF-16 without a mark": LOWPASS.encode("utf-16-be"),
    "Windows-1252": ("# ±0,5 dB – Tiefpaß\n" + LOWPASS).encode("cp1252"),
    "CRLF": changed("\n", "\r\n"),
    "CR": changed("\n", "\r"),
    "letter case": 'Kind = "LowPass"\n' + LOWPASS.upper(),
    "units": changed("48000", '"48 kHz"')
    .replace("8000]", '"8k"]')
    .replace("24000", '"Nyquist"')
    .replace("= 60", '= "60 dB"'),
    "negative attenuation": changed("= 60", "= -60"),
    "typeset minus and spaces": changed("= 60", "=\u00a0\u221260"),
    "bands out of order": "\n".join([HEAD, STOPBAND, PASSBAND]),
    "implied gains": changed("gain = 1\n", "").replace("gain = 0\n", ""),
    "gain in dB": changed("gain = 1", "gain_db = 0"),
}


@pytest.mark.parametrize("form", SAME)
def test_the_same_spec_gives_the_same_taps(form, remez):
    assert np.array_equal(remez("design", spec=SAME[form]).taps, remez("design", spec=LOWPASS).taps)


@pytest.mark.parametrize("length", ["taps = 41.0", "order = 40", 'taps = "41"'])
def test_lengths(length, remez):
    assert len(remez("design", spec=f"{length}\n{LOWPASS}").taps) == 41


def test_decibels_become_deviations():
    """Ripple is peak to peak, as in MATLAB, and attenuation is below the largest flat gain."""
    bands = spec_of([band(0, 0.3, 4, ripple_db=20 * np.log10(1.1 / 0.9)), band(0.5, 1, 0, attenuation_db=40)]).bands
    assert [each.limit.deviation for each in bands] == pytest.approx([0.4, 0.04])


WRONG = [
    (changed("fs = 48000", ""), "spec.toml: fs:", "MATLAB's edges assume fs = 2 and SciPy's assume fs = 1"),
    ("taps = 100\n" + HIGHPASS, "spec.toml:1: taps:", "Nyquist, where band 2 wants a gain. Use taps = 101"),
    ("order = 99\n" + HIGHPASS, "spec.toml:1: order:", "Use order = 100"),
    ('taps = 31\nkind = "hilbert"\n' + HIGHPASS, "spec.toml:1: taps:", "Nyquist"),
    ('kind = "hilbert"\n' + LOWPASS, "spec.toml:5: band 1, edges:", "zero at DC"),
    ('parity = "even"\n' + HIGHPASS + "ripple_db = 1", "spec.toml:1: parity:", "must be odd"),
    ('parity = "odd"\nmultiple_of = 2\n' + LOWPASS, "spec.toml:2: multiple_of:", 'no length with parity = "odd"'),
    (changed("[0, 8000]", "[8000, 0]"), "spec.toml:4: band 1, edges:", "reversed. Write the lower first: [0, 8000]"),
    (changed("12000", "7000"), "spec.toml:9: band 2, edges:", "overlaps band 1"),
    (changed("48000", "2"), "spec.toml:9: band 2, edges:", "Did you mean fs = 48000?"),
    (changed("12000", "8000"), "spec.toml:9: band 2, edges:", "jumps from 1 to 0"),
    (changed("ripple_db", "riple_db"), "spec.toml:6: band 1, riple_db:", "Did you mean ripple_db?"),
    (LOWPASS + "taps = 9\n", "spec.toml:12: band 2, taps:", "belongs at the top"),
    (changed("[[band]]", "[band]"), "spec.toml:8: band:", "write [[band]], not [band]"),
    ("taps = 9\norder = 8\n" + LOWPASS, "spec.toml:2: order:", "conflicts with taps"),
    (LOWPASS + "deviation = 0.1\n", "spec.toml:11: band 2, attenuation_db:", "conflicts with deviation"),
    (LOWPASS + "Gain = 0\n", "spec.toml:12: band 2, Gain:", "given twice"),
    (changed("gain = 1", "gain = nan"), "spec.toml:5: band 1, gain:", "not a finite number"),
    (changed("48000", "inf"), "spec.toml:1: fs:", "not a finite number"),
    (changed("gain = 1", "gain = true"), "spec.toml:5: band 1, gain:", "true is not a number"),
    (changed("0.5", "-0.5"), "spec.toml:6: band 1, ripple_db:", "above 0"),
    (changed("[0, ", "[-5, "), "spec.toml:4: band 1, edges:", "negative"),
    ("taps = 10.5\n" + LOWPASS, "spec.toml:1: taps:", "Write 10 or 11"),
    (HIGHPASS, "spec.toml: taps:", "no length and no limits"),
    (changed("8000]", '"1,000"]'), "spec.toml:4: band 1, edges:", "thousands or decimals"),
    (changed("8000]", '"8m"]'), "spec.toml:4: band 1, edges:", "milli or mega"),
    (changed("48000", "48k"), "spec.toml:1: fs:", "in quotes"),
    (changed("attenuation_db", "ripple_db"), "spec.toml:11: band 2, ripple_db:", "Use attenuation_db"),
    (changed("= 60", "= 300"), "spec.toml:11: band 2, attenuation_db:", "float64"),
    (
        "fs = 2\ntaps = 9\nband = [\n{edges = [0, 0.4], gain = 1},\n{edges = [0.5, 3], gain = 0}]",
        "spec.toml:5: band 2",
        "past Nyquist",
    ),
    (changed("gain = 1", 'gain = { table = "none.csv" }'), "spec.toml:5: band 1, gain, table:", "no such file"),
    (
        changed("gain = 1", "gain = { points = [[0, 1], [100, 2]] }"),
        "spec.toml:5: band 1, gain:",
        "covers only 0 to 100",
    ),
    (changed("12000", "8000.001"), "spec.toml: max_taps:", "transition band from 8 to 8.000001 kHz"),
    (changed("8000]", '"auto"]'), "spec.toml:4: band 1, edges:", "needs a length"),
    ('phase = "minimum"\nkind = "halfband"\n' + changed("12000", "16000"), "spec.toml:1: phase:", "linear phase"),
    ('taps = 33\nkind = "halfband"\n' + changed("12000", "16000"), "spec.toml:1: taps:", "4k + 3 taps. Use taps = 35"),
    ('kind = "nyquist"\n' + LOWPASS, "spec.toml: factor:", "missing"),
    (LOWPASS + "[[point]]\nfrequency = 50\ngain = 0\n", "spec.toml:14: point 1, gain:", "Leave a transition band"),
    (LOWPASS + '[[point]]\nfrequency = 0\ngain = 1\n[solver]\nalgorithm = "direct"', "spec.toml:16:", "exact points"),
    ("", "spec.toml:", "empty"),
    (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "spec.toml:", "binary"),
    (f"taps = {keys.MOST_TAPS + 1}\n{LOWPASS}", "spec.toml:1: taps:", "the limit"),
]


@pytest.mark.parametrize(("text", "place", "mend"), WRONG, ids=[mend for *_, mend in WRONG])
def test_a_mistake_is_placed_and_mended(text, place, mend, remez):
    Path("old.h").write_text("old")
    result = remez("design", "-o", "old.h", spec=text)
    assert (result.status, result.out, Path("old.h").read_text()) == (2, "", "old")
    assert any(line.startswith(f"error: {place}") and mend in line for line in result.err.splitlines()), result.err


def test_all_mistakes_come_at_once(remez):
    text = 'kind = "lowpas"\n' + changed("[[band]]", "[band]").replace("gain = 1", "gian = 1").replace("24000", "25000")
    lines = [line.split(":")[2] for line in remez("design", spec=text).err.splitlines()]
    assert lines == ["1", "4", "6", "9", "10"]


WITHOUT_EDGES = changed("edges = [0, 8000]\n", "")
ONE_MISTAKE = {
    "a jump, with a delay": ("delay = 20\n" + changed("12000", "8000"), "band 2, edges"),
    "the passband, beside a rolloff": (changed("0.5", "-0.5") + "rolloff_db_per_octave = 6", "band 1, ripple_db"),
    "the passband of a chain": (WITHOUT_EDGES + "[resample]\nto = 24000", "band 1, edges"),
    "the band that has the limit": (WITHOUT_EDGES.replace("attenuation_db = 60", ""), "band 1, edges"),
}


@pytest.mark.parametrize(("text", "key"), ONE_MISTAKE.values(), ids=ONE_MISTAKE)
def test_nothing_is_blamed_for_what_follows_from_another_mistake(text, key):
    Path("spec.toml").write_text(text)
    with pytest.raises(remezcli.SpecError) as raised:
        remezcli.load_spec("spec.toml")
    assert [mistake.key for mistake in raised.value.mistakes] == [key]


@pytest.mark.parametrize(("path", "says"), [("missing.toml", "no such file"), (".", "folder")])
def test_a_path_that_is_no_spec(path, says, remez):
    result = remez("design", path)
    assert result.status == 2 and says in result.err


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("#" * (1 << 21), "larger than 1 MiB"),
        ("a = " + "[" * 100_000, "nested"),
        ("a." * 100_000 + "a = 1", "nested"),
        ("fs = " + "9" * 100_000, "too long"),
        ("fs = 2\n" + "[[band]]\n" * 1001, "the limit is 1,000"),
    ],
    ids=["size", "brackets", "dots", "digits", "bands"],
)
def test_past_a_limit_is_refused_in_little_memory(text, says):
    Path("big.toml").write_text(text)
    tracemalloc.start()
    with pytest.raises(remezcli.SpecError, match=says):
        remezcli.load_spec("big.toml")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 32 << 20


def loads_or_is_refused(source):
    try:
        assert remezcli.load_spec(source).bands
    except remezcli.SpecError as error:
        assert error.mistakes and all(mistake.message for mistake in error.mistakes)


@each_effort
def test_no_bytes_end_in_a_traceback(examples):
    @settings(SEEDED, max_examples=examples)
    @given(st.binary() | st.text().map(str.encode))
    def run(data):
        Path("any.toml").write_bytes(data)
        loads_or_is_refused("any.toml")

    run()


@each_effort
def test_no_damaged_spec_ends_in_a_traceback(examples):
    @settings(SEEDED, max_examples=examples)
    @given(st.sampled_from(sorted(SPECS.rglob("*.toml"))), st.data())
    def run(path, data):
        text = path.read_text()
        start = data.draw(st.integers(text.index("\nfs"), len(text)))
        damage = data.draw(st.text("[]{}=\"'.,#\n -0123456789ek\\", max_size=4))
        Path("any.toml").write_text(text[:start] + damage + text[start + data.draw(st.integers(0, 12)) :])
        loads_or_is_refused("any.toml")

    run()


WORDS = [*keys.KINDS, "auto", "nyquist", "min", "A", "q15", "minimum", "odd", "lp", "", "1k"]
SCALARS = (
    st.sampled_from([0, 0.1, 0.5, 1, 2, 3, -1, 1e30, *WORDS]) | st.floats() | st.integers() | st.booleans() | st.dates()
)
VALUES = st.recursive(
    SCALARS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(list(keys.CURVE)), inner, max_size=2),
    max_leaves=5,
)
PLACES = [(None, key) for key in (*keys.TOP, *keys.LISTS, *keys.TABLES)]
PLACES += [(table, key) for table, each in (keys.LISTS | keys.TABLES).items() for key in each]


@each_effort
def test_no_value_of_any_key_ends_in_a_traceback(examples):
    @settings(SEEDED, max_examples=examples)
    @given(st.lists(st.tuples(st.sampled_from(PLACES), VALUES), max_size=4))
    def run(changes):
        raw = {"fs": 2, "band": [band(0, 0.3, 1, ripple_db=1), band(0.6, 1, 0, attenuation_db=30)]}
        for (table, key), value in changes:
            with suppress(TypeError, LookupError):  # an earlier change may have replaced the table
                holder = raw if table is None else raw.setdefault(table, [{}] if table in keys.LISTS else {})
                (holder[0] if table in keys.LISTS else holder)[key] = value
        loads_or_is_refused(raw)

    run()
