"""`remez run`, against SciPy's files and filters, and the generated C."""

import csv
import io
import json
import os
import re
import struct
import subprocess
import tracemalloc
import wave
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
import soundfile
from c_programs import Executable, Signals, integer_model
from helpers import LOWPASS, need, shell, words
from scipy.io import wavfile

from remezcli.formats.signals.clocks import seconds_of

Q15 = LOWPASS + '[quantize]\nformat = "q15"\n'
DOWN = """\
fs = 48000
resample = { to = 8000 }
band = [{ edges = [0, 2000], ripple_db = 0.5 }, { edges = [5000, "nyquist"], attenuation_db = 50 }]
"""
UP = DOWN.replace("48000", "8000").replace("to = 8000", "to = 128000, cic = true")
SIDEBAND = """\
fs = 2
taps = 15
complex = true
band = [{ edges = [-0.8, -0.2], gain = 0 }, { edges = [0.2, 0.8], gain = 1 }]
"""
ONE_BIT = DOWN + "quantize = { bits = 16 }\ndatapath = { input_bits = 1 }\n"
NOISE = np.random.default_rng(0).integers(-9000, 9000, (500, 2))


@pytest.fixture
def record_of(remez):
    return lambda spec: json.loads(remez("design", "-q", "--format", "json", spec=spec).out)


def modelled(record, signal, width=16):
    stages = [
        (each["quantization"]["integers"], each["quantization"]["frac_bits"], each.get("up", 1), each.get("down", 1))
        for each in record.get("stages", [record])
    ]
    return np.column_stack([integer_model(column, stages, width) for column in signal.reshape(len(signal), -1).T])


def write_pcm(path, frames, width):
    """Store 16-bit samples in the top of words of any width, with the standard library."""
    stored = (frames << 16).astype("<i4").view(np.uint8).reshape(-1, 4)[:, 4 - width :]
    with wave.open(path, "wb") as file:
        file.setparams((frames.shape[1], width, 48000, 0, "NONE", ""))
        file.writeframes((stored ^ 128 if width == 1 else stored).tobytes())


@pytest.mark.parametrize("kind", [1, 2, 3, 4, np.float32, np.float64])
def test_each_kind_of_wav_is_scaled_to_the_samples(remez, record_of, kind):
    signal = NOISE & ~255
    if isinstance(kind, int):
        write_pcm("in.wav", signal, kind)
    else:
        wavfile.write("in.wav", 48000, (signal / 32768).astype(kind))
    result = remez("run", "in.wav", "-o", "out.wav", spec=Q15)
    assert "500 frames of 2 channels in 16-bit integers; 0 samples clipped" in result.err
    rate, output = wavfile.read("out.wav")
    assert rate == 48000 and output.dtype == np.int16 and np.array_equal(output, modelled(record_of(Q15), signal))


@pytest.mark.parametrize(("bits", "stored", "zero"), [(8, 8, 128), (12, 16, 0), (24, 32, 0), (32, 32, 0)])
def test_a_wav_of_any_sample_width_keeps_full_scale(remez, record_of, bits, stored, zero):
    spec, signal = f"{Q15}[datapath]\nsample_bits = {bits}\n", NOISE[:499, 0] >> 8
    np.save("in.npy", signal)
    assert remez("run", "in.npy", "-o", "out.wav", spec=spec).status == 0
    wanted = modelled(record_of(spec), signal, bits)[:, 0]
    assert np.array_equal(wavfile.read("out.wav")[1], (wanted << (stored - bits)) + zero)


@pytest.mark.parametrize("order", ["C", "F"])
def test_npy_in_either_order_and_in_many_blocks(remez, record_of, order):
    signal = np.random.default_rng(1).uniform(-1, 1, (70_001, 2))
    np.save("in.npy", np.asarray(signal, order=order))
    assert remez("run", "in.npy", "-o", "out.npy", "--c-type", "double", spec=DOWN).status == 0
    wanted = scipy.signal.lfilter(record_of(DOWN)["coefficients"], 1, signal, axis=0)[::6]
    assert np.abs(np.load("out.npy") - wanted).max() < 1e-14


def test_complex_taps_take_complex_numbers_or_pairs(remez, record_of):
    record, signal = record_of(SIDEBAND), NOISE @ [1e-4, 1e-4j]
    wanted = scipy.signal.lfilter(
        np.array(record["coefficients"]) + 1j * np.array(record["coefficients_imag"]), 1, signal
    )
    np.save("in.npy", signal)
    np.savetxt("in.txt", NOISE * 1e-4)
    assert remez("run", "in.npy", "-o", "out.npy", spec=SIDEBAND).status == 0
    assert np.load("out.npy") == pytest.approx(wanted, abs=1e-6)
    printed = remez("run", "in.txt", "-o", "-", spec=SIDEBAND).out
    assert np.loadtxt(io.StringIO(printed), delimiter=",") @ [1, 1j] == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize("name", ["in.pdm", "in.npy", "in.csv"])
def test_one_bit_input_as_bytes_or_as_numbers(remez, record_of, name):
    bits = np.random.default_rng(2).integers(0, 2, 960)
    packed = np.packbits(bits)
    {"in.pdm": packed.tofile, "in.npy": lambda name: np.save(name, packed)}.get(
        name, lambda name: np.savetxt(name, packed, "%d")
    )(name)
    output = remez("run", name, "-o", "-", spec=ONE_BIT).taps
    assert np.array_equal(output, modelled(record_of(ONE_BIT), np.where(bits, 32767, -32767))[:, 0])


@pytest.mark.parametrize(
    "text",
    [
        b"100,-7\n2000,31\n",
        b"\xef\xbb\xbfleft;right\r\n100;-7\r\n;\r\n2000;31\r\n",
        b"# a comment\n\n  100   -7\n2e3 31.0  # another",
        b'A title\n"l","r"\n"100","-7",\n"2000","31",\n',
        "100\t-7\r\n2000\t31\r\n".encode("utf-16"),
    ],
)
def test_text_as_people_save_it(remez, record_of, text):
    Path("in.txt").write_bytes(text)
    assert remez("run", "in.txt", "-o", "out.csv", spec=Q15).status == 0
    wanted = modelled(record_of(Q15), np.array([[100, -7], [2000, 31]]))
    rows = [re.split("[,;]", line) for line in Path("out.csv").read_text().splitlines()]
    assert np.array_equal(np.array(rows[-2:], int), wanted) and len(rows) == 2 + (b"left" in text or b'"l"' in text)


SLOW = "fs = 100\ntaps = 9\nband = [{ edges = [0, 10], gain = 1 }, { edges = [30, 50], gain = 0 }]\n"
LEVELS = (NOISE[:40, 0] / 8).tolist()


def filtered(record, signal):
    return scipy.signal.lfilter(record["coefficients"], 1, signal)


def logged(remez, spec, header, pattern, encoding="utf-8", levels=LEVELS):
    """Run a log with a row of this pattern for each level, and give the lines that went in and came out."""
    rows = [
        pattern.format(n=n, t=n / 100, late=10 * n + n % 3, x=x, s=f"{n / 100:05.2f}") for n, x in enumerate(levels)
    ]
    rows = [row.replace(".", ",") for row in rows] if "};{" in pattern else rows
    Path("in.csv").write_text("\n".join([*header.splitlines(), *rows]), encoding)
    result = remez("run", "in.csv", "-o", "out.csv", "--c-type", "double", spec=spec)
    assert result.status == 0, result.err
    return [*header.splitlines(), *rows], Path("out.csv").read_text("utf-8").splitlines()


@pytest.mark.parametrize(
    ("header", "pattern", "delimiter", "column"),
    [
        ("Time (s),ecg", "{t},{x}", ",", 1),
        ("", "{t},{x}", ",", 1),
        ("", "{late} {x}", " ", 1),
        ("", "{x}\t{n}", "\t", 0),
        ("", "{t:.2f};{x}", ";", 1),
        ("Zeit;Größe in µV", "{t:.2f};{x}", ";", 1),
        ("# t x", "{t} {x}", " ", 1),
        ("X,CH1\nSecond,Volt", "{t},{x}", ",", 1),
        (",0", "{n},{x}", ",", 1),
        ("Sample #,T,millis", "{n},{x},{late}", ",", 1),
        ("datetime,1", "2024-03-01 10:00:{s},{x}", ",", 1),
        ("datetime hr", "2024-03-01 10:00:{s} {x}", " ", 2),
        ("year,month,load", "2024,3,{x}", ",", 2),
        ("state,x,note", 'run #{n},{x},"a; b, see http://c"', ",", 1),
        ("year,time", "2024,{x}", ",", 1),
        ("time,x", "-{t},{x}", ",", 1),
        ("ecg", "{x}", ",", 0),
    ],
)
def test_a_log_keeps_its_header_and_all_but_its_signal(remez, record_of, header, pattern, delimiter, column):
    given, written = logged(remez, SLOW, header, pattern, "cp1252")
    assert written[:-40] == given[:-40]
    given, written = (list(csv.reader(lines[-40:], delimiter=delimiter)) for lines in (given, written))
    samples = [float(row.pop(column).replace(",", ".")) for row in written]
    assert samples == pytest.approx(filtered(record_of(SLOW), LEVELS), abs=1e-9)
    assert written == [row[:column] + row[column + 1 :] for row in given]


@pytest.mark.parametrize(("up", "down"), [(1, 4), (4, 1), (3, 2)])
def test_at_a_new_rate_the_other_columns_follow_the_rows(remez, monkeypatch, up, down):
    monkeypatch.setattr("remezcli.formats.signals.filtering._BLOCK", 7)
    spec = f"fs = 100\nresample = {{ to = {100 * up // down} }}\n"
    spec += 'band = [{ edges = [0, 5], ripple_db = 1 }, { edges = [12, "nyquist"], attenuation_db = 30 }]\n'
    times, labels, samples = zip(*csv.reader(logged(remez, spec, "t,label,x", "{t},r{n},{x}")[1][1:]), strict=True)
    places = np.arange(40 * up // down) * down / up
    assert np.array(times, float) == pytest.approx(places / 100, abs=1e-8)
    assert list(labels) == [f"r{int(place)}" for place in places]
    assert samples == tuple(logged(remez, spec, "", "{x}")[1])


def test_a_ramp_is_filtered_where_it_is_the_signal(remez, record_of):
    wanted = filtered(record_of(SLOW), np.arange(40))
    for spec, header, pattern in (
        (SLOW, "", "{n}"),
        (SLOW, "t,x", "{t},{n}"),
        (SLOW + "datapath.channels = 2", "", "{x},{n}"),
    ):
        assert [float(line.split(",")[-1]) for line in logged(remez, spec, header, pattern)[1][-40:]] == pytest.approx(
            wanted
        )


def test_only_a_logs_signal_goes_into_an_array(remez, record_of):
    Path("in.csv").write_text("Logger 2\nrate,99.5\nt,x,event\n0,1.5\n0.01,-2,start\n0.02,3\n")
    result = remez("run", "in.csv", "-o", "out.npy", spec=SLOW)
    assert "filtered x, and left out t, event" in words(result.err)
    assert np.load("out.npy") == pytest.approx(filtered(record_of(SLOW), [1.5, -2, 3]))


@pytest.mark.parametrize("odd", ["", "# pause", "-- 7", '"2"', "2;"])
def test_a_line_that_is_no_bare_number_far_down_a_long_signal(remez, record_of, odd):
    text = "1.5\n" * 5000 + f"{odd}\n" + "-1\n" * 5000
    remez("run", "-", "-o", "out.npy", spec=SLOW, stdin=text)
    signal = [1.5] * 5000 + [2] * odd.count("2") + [-1] * 5000
    assert np.load("out.npy") == pytest.approx(filtered(record_of(SLOW), signal), abs=1e-6)
    assert ":10002:" in remez("run", "-", "-o", "out.npy", spec=SLOW, stdin=f"{text}1 2\n").err


def test_a_cell_of_several_lines_is_copied(remez):
    Path("in.csv").write_text('x,note\n1.5,"two\nlines"\n2,5" disk\n3,"a ""b"""\n')
    written = remez("run", "in.csv", "-o", "-", spec=SLOW).out
    assert [row[1] for row in csv.reader(io.StringIO(written))] == ["note", "two\nlines", '5" disk', 'a "b"']


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be"])
def test_a_long_log_is_decoded_to_its_end(remez, encoding):
    given, written = logged(remez, SLOW, "name,x", "温度{n},{x}", encoding, LEVELS * 80)
    assert [line.split(",")[0] for line in written] == [line.split(",")[0] for line in given]


def test_clipping_is_counted_even_when_quiet(remez, record_of):
    signal = np.repeat([32767, -32768, 32767], 40)
    sums = np.convolve(signal, record_of(Q15)["quantization"]["integers"])[:120]
    count = np.count_nonzero(np.abs(((sums + 16384) >> 15) + 0.5) > 32768)
    result = remez("run", "-", "-o", "-", "-q", spec=Q15, stdin="\n".join(map(str, signal)))
    assert count and result.err.startswith(f"warning: {count} samples clipped.") and result.status == 0


@pytest.mark.parametrize(("spec", "file"), [(Q15, "f.csv"), (Q15, "f.h"), (ONE_BIT, "f.json"), (DOWN, "f.h")])
def test_given_taps_run_as_the_design_does(remez, spec, file):
    np.savetxt("in.csv", NOISE[:, 0] % 256, "%d")
    assert remez("design", "-o", file, spec=spec).status == 0
    designed = remez("run", "in.csv", "-o", "-", spec=spec).taps
    assert designed.any() and np.array_equal(
        remez("run", "in.csv", "-o", "-", "--coeffs", file, spec=spec).taps, designed
    )


@pytest.mark.parametrize(
    ("spec", "datapath", "signals"),
    [
        (DOWN, "sample_bits = 16", Signals("int16_t", "int16_t")),
        (
            DOWN,
            'input_bits = 1, bit_order = "lsb-first", inner_bits = 22, channels = 2',
            Signals("uint8_t", "int16_t", 2),
        ),
        (UP, "sample_bits = 12, inner_bits = 32, channels = 2", Signals("int16_t", "int16_t", 2)),
        (SIDEBAND, "sample_bits = 12, channels = 2", Signals("int16_t", "int16_t", 4)),
    ],
    ids=["plain", "one-bit", "cic", "complex"],
)
def test_it_gives_the_integers_of_the_c(remez, spec, datapath, signals):
    spec += f"quantize = {{ bits = 16 }}\ndatapath = {{ {datapath} }}\n"
    assert remez("design", "--name", "f", "-o", "f.c", "-o", "f.h", "-o", "f.json", spec=spec).status == 0
    stated = json.loads(Path("f.json").read_text())["datapath"]
    assert f"Sums need {stated['accumulator_bits']} bits" in words(Path("f.c").read_text().replace("*", ""))
    full_scale = 1 << stated["sample_bits"] - 1
    signal = np.repeat(NOISE.reshape(-1, signals.frame), 4, axis=0) * full_scale // 6000
    signal = signal % 256 if signals.input == "uint8_t" else np.clip(signal, -full_scale, full_scale - 1)
    np.save("in.npy", signal)
    assert remez("run", "in.npy", "-o", "out.npy", spec=spec).status == 0
    assert np.array_equal(np.load("out.npy").ravel(), Executable(".", {"f": signals}, ["f.c"], ["f.h"])("f", signal))


def wav_bytes(rate=48000):
    file = io.BytesIO()
    wavfile.write(file, rate, NOISE.astype(np.int16))
    return file.getvalue()


@pytest.mark.parametrize(
    ("spec", "name", "content", "cause"),
    [
        (Q15, "in.wav", wav_bytes(44100), "its rate is 44.1 kHz, and the spec has fs = 48 kHz"),
        (Q15, "in.wav", wav_bytes()[:-40], "cut short"),
        (Q15, "in.wav", wav_bytes()[:30], "cut short"),
        (Q15, "in.wav", wav_bytes().replace(b"\1\0\2\0", b"\x77\7\2\0", 1), "damaged"),
        (Q15, "in.wav", b"", "does not begin as a .wav file does"),
        (Q15 + "[datapath]\nchannels = 3", "in.wav", wav_bytes(), "channels = 3, and this has 2"),
        (Q15, "in.csv", b"", "no rows of plain numbers"),
        (Q15, "in.csv", b"1\n0.5\n", "in frame 2, 0.5 is not whole"),
        (Q15, "in.csv", b"1\n" * 70_000 + b"40000\n", "in frame 70,001, 40000 is too large"),
        (Q15, "in.csv", b"1\n\n2\nx\n", 'in.csv:4: "x" is not a finite number'),
        (Q15, "in.csv", b"1\n48_00\n2\n", 'in.csv:2: "48_00" is not a finite number'),
        (Q15, "in.csv", b"#DIV/0!\n2\n", 'in.csv:1: "#DIV/0!" is not a finite number'),
        (Q15, "in.csv", b"l,r\nlost,1\n2,3\n", 'in.csv:2: "lost" is not a finite number'),
        (Q15, "in.csv", b"1,2\n3\n", "in.csv:2: this line does not have the 2 numbers that others have"),
        (Q15, "in.csv", b"1," * 300, "is it transposed?"),
        (Q15, "in.bin", bytes(range(200)), "no audio file"),
        (LOWPASS, "in.csv", b"t,a,b\n0,1,(2.5)\n1,2,(3.5)\n2,1,4\n", 'in.csv:2: "(2.5)" is not a plain number'),
        (LOWPASS, "in.csv", b"a,b\n1,2.5 V\n2,3.5 V\n", 'in.csv:2: "2.5 V" is not a plain number'),
        (LOWPASS, "in.csv", b"time,x\n0,\n1,\n2,\n", "Is the signal's column empty"),
        (Q15, "in.wav", wav_bytes().replace(b"\1\0\2\0", b"\7\0\2\0", 1)[:-40], "cut short"),
        (LOWPASS, "in.csv", b"t,a,b\n0,1,\n1,2,5\n2,1,4\n", "in.csv:2: this line does not have the 3 numbers"),
        (LOWPASS, "in.csv", b"t,a,b\n0,1,3\n1,2,\n", "in.csv:3: this line does not have the 3 numbers"),
        (LOWPASS, "in.csv", b"nan\n1\n", 'in.csv:1: "nan" is not a finite number'),
        (LOWPASS, "in.csv", b"t,x\n0,1\n1,\n2,3\n3,4\n", "in.csv:3: this line does not have"),
        (LOWPASS, "in.csv", b"1,5\n7,25\n", "one number with a decimal comma, or two"),
        (ONE_BIT, "in.csv", b"0\n1\n" * 20, "Pack eight samples"),
        (ONE_BIT, "in.csv", b"256\n", "is no byte"),
        (ONE_BIT, "in.wav", wav_bytes(), "input_bits = 1"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_bad_input_is_named_and_the_old_output_stays(remez, spec, name, content, cause):
    Path(name).write_bytes(content)
    Path("out.wav").write_text("old")
    result = remez("run", name, "-o", "out.wav", spec=spec)
    assert result.status == 2 and cause in words(result.err)
    assert Path("out.wav").read_text() == "old" and set(os.listdir()) == {name, "out.wav", "spec.toml"}


def test_the_input_is_never_the_output(remez):
    Path("in.wav").write_bytes(wav_bytes())
    assert remez("run", "in.wav", "-o", "./in.wav", spec=Q15).status == 2
    assert Path("in.wav").read_bytes() == wav_bytes()


def test_a_wav_goes_through_pipes_with_no_length(record_of):
    record = record_of(Q15)
    command = "remez run spec.toml - -o - | remez run spec.toml - -o out.wav"
    subprocess.run(["bash", "-eo", "pipefail", "-c", command], input=wav_bytes(), check=True)
    assert np.array_equal(wavfile.read("out.wav")[1], modelled(record, modelled(record, NOISE)))


@pytest.mark.parametrize("bits", [8, 24])
@pytest.mark.parametrize("count", [401, 402])
def test_the_pad_byte_of_a_stream_is_no_sample(record_of, bits, count):
    spec, signal = f"{Q15}[datapath]\nsample_bits = {bits}\n", NOISE[:count, 0] >> 8
    record = record_of(spec)
    np.save("in.npy", signal)
    shell("remez", "run", "spec.toml", "in.npy", "-o", "in.wav")
    shell("bash", "-eo", "pipefail", "-c", "remez run spec.toml in.wav -o - | remez run spec.toml - -o out.npy")
    for _ in range(3):
        signal = modelled(record, signal, bits)[:, 0]
    assert np.array_equal(np.load("out.npy"), signal)


def wav_forms():
    data, notes = NOISE.astype("<i2").tobytes(), b"LIST" + struct.pack("<I", 8) + b"INFOabcd"
    fields = (16, 1, 2, 48000, 192000, 4, 16)
    form, size = b"fmt " + struct.pack("<IHHIIHH", *fields), struct.pack("<I", len(data))
    sizes = b"ds64" + struct.pack("<IQQQI", 28, 72 + len(data) + len(notes), len(data), len(NOISE), 0)
    big = struct.pack(">I4s4sIHHIIHH4sI", 36 + len(data), b"WAVE", b"fmt ", *fields, b"data", len(data))

    def riff(chunks):
        return b"RIFF" + struct.pack("<I", 4 + len(chunks)) + b"WAVE" + chunks

    return {
        "RF64": b"RF64\xff\xff\xff\xffWAVE" + sizes + form + b"data\xff\xff\xff\xff" + data + notes,
        "RIFX": b"RIFX" + big + NOISE.astype(">i2").tobytes(),
        "notes after": riff(form + b"data" + size + data + notes),
        "a long chunk before": riff(
            form + b"JUNK" + struct.pack("<I", 300_000) + bytes(300_000) + b"data" + size + data
        ),
        "sizes of 0": b"RIFF" + bytes(4) + b"WAVE" + form + b"data" + bytes(4) + data,
    }


@pytest.mark.parametrize("form", wav_forms())
def test_only_a_wavs_samples_are_read(remez, record_of, form):
    Path("in.wav").write_bytes(wav_forms()[form])
    assert remez("run", "in.wav", "-o", "out.npy", spec=Q15).status == 0
    assert np.array_equal(np.load("out.npy"), modelled(record_of(Q15), NOISE))


@pytest.mark.parametrize("name", ["in.flac", "in.aiff"])
def test_other_audio_files(remez, record_of, name):
    need("sox")
    Path("in.wav").write_bytes(wav_bytes())
    shell("sox", "in.wav", name)
    assert remez("run", name, "-o", "out.npy", spec=Q15).status == 0
    assert np.array_equal(np.load("out.npy"), modelled(record_of(Q15), NOISE))


@pytest.mark.parametrize("opening", [wav_bytes()[:40] + b"\xff" * 4, b"t,x\n"], ids=["WAV", "text"])
def test_output_starts_before_a_pipe_ends(opening):
    Path("spec.toml").write_text(Q15)
    Path("start").write_bytes(opening + b"ab,1\n" * 60_000)
    command = "(cat start; until [ -s out ]; do sleep 0.1; done) | remez run spec.toml - -o - > out"
    shell("timeout", "60", "bash", "-eo", "pipefail", "-c", command)
    assert Path("out").stat().st_size > 250_000


def test_a_named_pipe_gets_every_block(record_of):
    record, signal = record_of(Q15), np.tile(NOISE[:, 0], 300)
    np.save("in.npy", signal)
    os.mkfifo("pipe.txt")
    command = "timeout 60 cat pipe.txt > out.txt & timeout 60 remez run spec.toml in.npy -o pipe.txt && wait"
    subprocess.run(["bash", "-c", command], check=True)
    assert np.array_equal(np.loadtxt("out.txt", ndmin=2), modelled(record, signal))


def test_memory_does_not_grow_with_the_signal(remez):
    peaks = []
    for repeats in (1, 200, 2000):  # the first run pays for the imports
        wavfile.write("in.wav", 48000, np.tile(NOISE.astype(np.int16), (repeats, 1)))
        tracemalloc.start()
        assert remez("run", "in.wav", "-o", "out.wav", spec=Q15).status == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


@pytest.mark.parametrize("form", ["MP3", "NIST", "VOC", "IRCAM", "MAT5", "PAF", "AVR", "W64", "AU", "CAF", "OGG"])
def test_whatever_libsndfile_reads_is_audio(remez, record_of, form):
    if form not in soundfile.available_formats():
        pytest.skip(f"this libsndfile has no {form}")
    soundfile.write("in.bin", np.tile(NOISE / 32768, (40, 1)), 48000, format=form)
    result = remez("run", "in.bin", "-o", "out.npy", spec=LOWPASS)
    assert result.status == 0, result.err
    wanted = filtered(record_of(LOWPASS), soundfile.read("in.bin")[0].T).T
    assert np.load("out.npy") == pytest.approx(wanted, abs=1e-5)


@pytest.mark.parametrize("chosen", [["Load (kg)"], ["load"], ["3"], ["load", "3"]])
def test_chosen_columns_are_filtered_and_the_rest_are_copied_whatever_they_hold(remez, record_of, chosen):
    rows = [[f"{n / 100}", "" if n == 7 else "NaN" if n == 9 else f"{-x:.4f}", f"{x}"] for n, x in enumerate(LEVELS)]
    Path("in.csv").write_text("\n".join(["t,other,Load (kg)", *map(",".join, rows)]))
    result = remez("run", "in.csv", "-o", "-", *(f"--column={each}" for each in chosen), spec=SLOW)
    written = [line.split(",") for line in result.out.splitlines()[1:]]
    assert [row[:2] for row in written] == [row[:2] for row in rows]
    assert [float(row[2]) for row in written] == pytest.approx(filtered(record_of(SLOW), LEVELS), abs=1e-3)


@pytest.mark.parametrize(
    ("column", "says"), [("z", "Those of numbers are t, x, x"), ("x", "such as 2"), ("state", "holds text")]
)
def test_a_column_that_cannot_be_chosen(remez, column, says):
    Path("in.csv").write_text("t,x,x,state\n0,1,2,on\n0.01,3,4,off\n0.02,5,6,on\n")
    result = remez("run", "in.csv", "-o", "-", "--column", column, spec=SLOW)
    assert result.status == 2 and says in result.err


@pytest.mark.parametrize(
    ("header", "pattern", "rate"),
    [
        ("Time (s),x", lambda n: n / 250, 250),
        ("Time (ms),x", lambda n: n / 100, 100000),
        ("millis,x", lambda n: 20 * n + n % 2, 50),
        ("timestamp,x", lambda n: 1700000000000 + 8 * n, 125),
        ("when,x", lambda n: f"2024-03-01T10:00:{n / 10:06.3f}Z", 10),
        ("when,x", lambda n: f"10:00:{n // 20:02}", 20),
        ("", lambda n: n / 2, 2),
        ("time,x", lambda n: 10 * n + n % 3, None),
        ("time,x", lambda n: n, None),  # which may be row numbers
        ("Sample #,x", lambda n: 4 * n, None),
        ("when,x", lambda n: f"10:00:{(n + 30) // 100:02}", None),
    ],
)
def test_times_that_disagree_with_the_rate_are_warned_of(remez, header, pattern, rate):
    Path("in.csv").write_text("\n".join([header, *(f"{pattern(n)},{x / 8}" for n, x in enumerate(NOISE[:401, 0]))]))
    result = remez("run", "in.csv", "-o", "out.csv", "-q", spec=SLOW)
    assert result.status == 0 and (f"Set fs = {rate}" in words(result.err) if rate else not result.err), result.err


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("Time (s),x", lambda n: n / 100),
        ("millis,x", lambda n: 10 * n + n % 2),
        ("", lambda n: n / 100),
        ("when,x", lambda n: f"2024-03-01T10:00:{n / 100:06.3f}Z"),
    ],
)
def test_gaps_in_the_times_are_warned_of_wherever_they_are(remez, monkeypatch, header, stamp):
    monkeypatch.setattr("remezcli.formats.signals.filtering._BLOCK", 100)
    rows = [*range(50), *range(51, 3001), *range(3500, 3600)]
    Path("in.csv").write_text("\n".join([header, *(f"{stamp(n)},{n % 7}" for n in rows)]))
    said = words(remez("run", "in.csv", "-o", "out.csv", "-q", spec=SLOW).err)
    assert re.search(r"have 2 gaps, of up to (500|455) times the usual step \(before line 3,002\)", said), said
    assert "Set fs" not in said


@pytest.mark.parametrize("fs", [910, 960, 990])
def test_times_that_were_rounded_to_their_step_have_no_gaps(remez, fs):
    Path("in.csv").write_text("millis,x\n" + "".join(f"{n * 1000 // fs},{n % 7}\n" for n in range(3000)))
    result = remez("run", "--fs", str(fs), "--lowpass", "100", "in.csv", "-o", "out.csv", "-q")
    assert (result.status, result.err) == (0, "")


@pytest.mark.parametrize("rows", [50, 3000])
def test_a_total_under_a_log_is_not_taken_for_a_sample(remez, rows):
    lines = (f"2024-03-01T10:00:{n / 100:06.3f}Z,{n % 7}\n" for n in range(rows))
    Path("in.csv").write_text(f"when,x\n{''.join(lines)}Total,8994\n")
    result = remez("run", "in.csv", "-o", "out.csv", "-q", spec=SLOW)
    assert result.status == 2 and f'in.csv:{rows + 2}: "Total" is no time' in words(result.err)
    assert not Path("out.csv").exists()


def test_stamps_are_read_as_the_standard_library_reads_them():
    times = [datetime(1999, 12, 31) + timedelta(days=37.3 * n, microseconds=n % 2) for n in range(50)]
    read = seconds_of([*map(str, times), "9:05:01,5", "idle", ""])
    assert read[:50] - read[0] == pytest.approx([(each - times[0]).total_seconds() for each in times], abs=5e-7, rel=0)
    assert read[50] == 9 * 3600 + 301.5 and np.isnan(read[51:]).all()


def test_an_audio_file_gives_the_rate_that_the_filter_lacks(remez):
    soundfile.write("in.wav", NOISE[:200, 0] / np.abs(NOISE).max(), 8000)
    Path("no_rate.toml").write_text(
        "band = [{edges = [0, 1e3], ripple_db = 1}, {edges = [2e3, 4e3], attenuation_db = 40}]"
    )
    bands = ["--pass", "0:1k:1dB", "--stop", "2k:4k:40dB"]
    for name, given in {"stated": ["--fs", "8k", *bands], "flags": bands, "file": ["no_rate.toml"]}.items():
        assert "at 8 kHz" in remez("run", *given, "in.wav", "-o", f"{name}.wav").err
        assert Path(f"{name}.wav").read_bytes() == Path("stated.wav").read_bytes()
    assert remez("run", "--lowpass", "1k", "in.wav", "-o", "out.wav").status == 0
    assert remez("run", "--fs", "9k", *bands, "in.wav", "-o", "out.wav").status == 2


@pytest.mark.parametrize("length", [1, 5, 200])
def test_aligned_is_the_centred_convolution_of_the_reflected_signal(remez, record_of, monkeypatch, length):
    monkeypatch.setattr("remezcli.formats.signals.filtering._BLOCK", 3)
    np.save("in.npy", signal := NOISE[:length, 0])
    assert remez("run", "in.npy", "-o", "out.npy", "--align", "--c-type", "double", spec=SLOW).status == 0
    extended = np.pad(signal, 4, "reflect", reflect_type="odd")
    assert np.load("out.npy") == pytest.approx(np.convolve(extended, record_of(SLOW)["coefficients"], "valid"))


@pytest.mark.parametrize(
    "keys",
    [
        "resample = { to = 25 }",
        "resample = { to = 300 }",
        "resample = { to = 80 }",
        "taps = 70",
        "taps = 71\ndelay = 25.3",
        "cascade = {}\nquantize = { bits = 16 }",
    ],
)
def test_aligned_output_lies_on_the_input_but_for_what_is_noted(remez, keys):
    bands = '[{ edges = [0, 4], ripple_db = 0.02 }, { edges = [12, "nyquist"], attenuation_db = 70 }]'
    times = np.arange(300) / 100
    np.savetxt(
        "in.csv", np.c_[times, np.rint(9000 * times + 900 * np.sin(9 * times))], "%g", ",", header="t,x", comments=""
    )
    result = remez("run", "in.csv", "-o", "out.csv", "--align", spec=f"fs = 100\nband = {bands}\n{keys}\n")
    times, output = np.loadtxt("out.csv", delimiter=",", skiprows=1).T
    left = re.search(r"but for (\S+) of an output sample", words(result.err))
    assert len(times) == round(3 / times[1])
    times, output = times[times <= 2.99], output[times <= 2.99]  # what is past the input is a reflection
    times -= float(left[1]) * times[1] if left else 0
    assert output == pytest.approx(9000 * times + 900 * np.sin(9 * times), rel=1.5e-3, abs=8)


def test_flags_or_a_generated_file_stand_for_the_spec(remez):
    np.save("in.npy", NOISE)
    flags = ("--fs", "48k", "--lowpass", "8k", "--taps", "31", "--bits", "16")
    assert remez("design", *flags, "-o", "f.c", "-o", "f.json").status == 0
    for how in (flags, ["f.c"]):
        assert remez("run", *how, "in.npy", "-o", "out.npy").status == 0
        assert np.array_equal(np.load("out.npy"), modelled(json.loads(Path("f.json").read_text()), NOISE))
    assert "Give a SPEC file" in remez("run", "in.npy", "-o", "out.npy").err
