"""Banks: one length and one number format, a verdict on every member, and the files that hold them."""

import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import SPECS, slow_after, words
from oracle import band, design, limits_program, worst_error

import remezcli
from remezcli.spec.keys import MOST_MEMBERS

BANK = """\
name = "lp"
fs = 2

[parameters]
cutoff = [0.2, 0.4, 0.7]
gap = [0.2, 0.1, 0.15]

[[band]]
edges = [0, "cutoff"]
gain = 1
deviation = 0.02

[[band]]
edges = ["cutoff + gap", 1]
gain = 0
deviation = 0.003
"""
EDGES = [(0.2, 0.4), (0.4, 0.5), (0.7, 0.85)]


def bands_of(low, high):
    return [band(0, low, 1, deviation=0.02), band(high, 1, 0, deviation=0.003)]


def weighted(low, high):
    return [band(0, low, 1, weight=1 / 0.02), band(high, 1, 0, weight=1 / 0.003)]


def record_of(remez, *flags, spec=BANK):
    result = remez("design", *flags, spec=spec)
    assert result.status == 0, result.err
    return json.loads(result.out)


def test_the_members_share_the_shortest_length_at_which_all_are_met(remez):
    record = record_of(remez)
    length = record["taps"]
    assert record["bound"] == {"shortest": "proven"}
    for member, edges in zip(record["members"], EDGES, strict=True):
        assert (member["taps"], member["parameters"]["cutoff"]) == (length, edges[0])
        assert worst_error(np.array(member["coefficients"]), weighted(*edges)) <= 1
    for shorter in (length - 1, length - 2):
        assert max(limits_program(shorter, bands_of(*edges)) for edges in EDGES) > 1


def test_a_member_that_needs_an_odd_length_sets_it_for_all():
    """Alone, the lowpass is shortest at an even length, at which a highpass cannot exist."""
    assert design(bands_of(0.4, 0.5)).taps % 2 == 0
    bands = [
        band(0, 0.4, "low", deviation="0.003 + 0.017 * low"),
        band(0.5, 1, "1 - low", deviation="0.02 - 0.017 * low"),
    ]
    bank = remezcli.design_bank({"fs": 2, "parameters": {"low": [1, 0]}, "band": bands})
    assert {member.taps % 2 for member in bank.members} == {1}


@pytest.mark.parametrize("bits", slow_after(1, [12, "min"]))
def test_integers_share_one_format_in_which_every_member_is_met(remez, bits):
    members = record_of(remez, "--bits", bits)["members"]
    ((width, frac_bits),) = {(each["quantization"]["bits"], each["quantization"]["frac_bits"]) for each in members}
    integers = np.array([each["quantization"]["integers"] for each in members])
    assert 2 ** (width - 2) <= np.abs(integers).max() < 2 ** (width - 1)
    assert all(
        worst_error(row / 2**frac_bits, weighted(*edges)) <= 1 for row, edges in zip(integers, EDGES, strict=True)
    )


def test_a_large_bank_of_integers_is_met():
    bands = [band(0, "edge", 1, deviation=0.02), band("edge + 0.2", 1, 0, deviation=0.003)]
    edges = {"from": 0.1, "to": 0.7, "count": 25}
    bank = remezcli.design_bank({"fs": 2, "parameters": {"edge": edges}, "band": bands, "quantize": {"bits": 11}})
    assert len({(member.taps, member.quantization.frac_bits) for member in bank.members}) == 1
    for member, edge in zip(bank.members, np.linspace(0.1, 0.7, 25), strict=True):
        assert worst_error(member.coefficients, weighted(edge, edge + 0.2)) <= 1


def test_each_fractional_delay_delays_a_tone_by_its_own_fraction():
    for number, member in enumerate(remezcli.design_bank(SPECS / "fractional_delays.toml").members):
        tone = np.convolve(np.exp(2j * np.pi * 0.3 * np.arange(40)), member.coefficients)[30]
        assert abs(tone - np.exp(2j * np.pi * 0.3 * (23 - number / 16))) <= 0.005


def test_the_report_has_a_row_for_each_member_and_a_miss_names_its_own(remez):
    result = remez("design", "--taps", 31, "-o", "lp.h", spec=BANK)
    rows = [line.split() for line in result.err.splitlines() if line.strip()[:2] in ("0 ", "1 ", "2 ")]
    assert [(row[1], "MISS" in row) for row in rows] == [("0.2", False), ("0.4", True), ("0.7", False)]
    assert "miss: member 1 (cutoff = 0.4, gap = 0.1): band " in words(result.err)
    assert (result.status, Path("lp.h").exists()) == (1, False)


def test_set_makes_a_bank_or_one_filter(remez):
    assert len(record_of(remez, "--set", "cutoff=0.3,0.5", "--set", "gap=0.2")["members"]) == 2
    assert len(remez("design", "--set", "cutoff=0.3", "--set", "gap=0.2", spec=BANK).taps) > 10


@pytest.mark.parametrize("flags", [(), ("--bits", "q15")], ids=["float", "q15"])
@pytest.mark.parametrize(
    "written", [("lp.h",), ("lp.h", "--format", "cmsis"), ("lp.json",), ("lp_{member}.csv",), ("{member}.h",)], ids=str
)
def test_check_judges_every_member_of_a_file(remez, written, flags):
    assert remez("design", "-o", *written, *flags, spec=BANK).status == 0
    assert remez("check", "--coeffs", written[0], "--strict", *flags, spec=BANK).status == 0
    result = remez(
        "check", "--coeffs", written[0], "--set", "cutoff=0.2,0.4,0.6", "--junit", "out.xml", *flags, spec=BANK
    )
    cases = ElementTree.parse("out.xml").findall(".//testcase")
    assert (result.status, len(cases)) == (1, 9)  # two bands and a transition band for each
    assert {case.get("name")[:8] for case in cases if case.find("failure") is not None} == {"member 2"}


def test_check_takes_a_matrix_and_refuses_one_of_another_count(remez):
    table = np.array([member["coefficients"] for member in record_of(remez)["members"]])
    np.save("all.npy", table)
    np.save("two.npy", table[:2])
    assert remez("check", "--coeffs", "all.npy", spec=BANK).status == 0
    result = remez("check", "--coeffs", "two.npy", spec=BANK)
    assert (result.status, "a bank of 3 filters, and this holds 2" in result.err) == (2, True)


def test_run_filters_by_the_member_chosen(remez):
    taps = record_of(remez)["members"][1]["coefficients"]
    Path("impulse.txt").write_text("1\n" + "0\n" * (len(taps) - 1))
    ran = remez("run", "impulse.txt", "-o", "-", "--member", 1, "--c-type", "double", spec=BANK)
    assert ran.taps == pytest.approx(taps, abs=1e-15)


def test_expand_gives_a_spec_that_designs_the_member(remez):
    taps = record_of(remez)["members"][0]["coefficients"]
    assert remez("design", spec=remez("expand", "--member", 0, spec=BANK).out).taps == pytest.approx(taps, abs=1e-7)


def test_estimate_finds_the_bank_s_length(remez):
    found = json.loads(remez("estimate", "--json", spec=BANK).out)
    assert (found["shortest"], found["transition"]) == (record_of(remez)["taps"], [0.4, 0.5])


def test_the_plot_overlays_the_members(remez):
    assert remez("plot", "-o", "bank.svg", "--zeros", spec=BANK).status == 0
    assert all(f"member {number} (cutoff" in Path("bank.svg").read_text() for number in range(3))


@pytest.mark.parametrize(
    ("command", "spec", "says"),
    [
        (("design", "-o", "lp.csv"), BANK, "Put {member} in the name"),
        (("design", "-o", "lp.v", "--bits", 16), BANK, "Put {member} in the name"),
        (("compare",), BANK, "Choose a filter with --member, from 0 to 2"),
        (("expand", "--member", 3), BANK, "Choose a filter with --member, from 0 to 2"),
        (("design", "--cascade"), BANK, "no solver takes a cascade and a bank together"),
        (("design", "--set", "gap=0.1,0.2"), BANK, "it has 2 values, and cutoff has 3"),
        (("design", "--set", "gap=0.2,0.1,0.4"), BANK, "in member 2 (cutoff = 0.7, gap = 0.4)"),
        (("design", "--taps", "100 * cutoff"), BANK, "a bank's members share it"),
        (("design", "--set", "gap=" + "0.1," * (MOST_MEMBERS + 1)), BANK, f"1 to {MOST_MEMBERS:,} members"),
    ],
    ids=lambda each: str(each)[:30],
)
def test_what_a_bank_cannot_do_is_refused_with_the_mend(remez, command, spec, says):
    result = remez(*command, spec=spec)
    assert (result.status, says in words(result.err)) == (2, True), result.err


def test_the_functions_for_one_filter_refuse_a_bank():
    Path("bank.toml").write_text(BANK)
    with pytest.raises(remezcli.SpecError, match="Use design_bank"):
        remezcli.design_filter("bank.toml")
    with pytest.raises(remezcli.SpecError, match="one of its members"):
        remezcli.measure_filter([1.0], "bank.toml")
