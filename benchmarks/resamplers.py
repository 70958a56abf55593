"""The generated resamplers beside libsamplerate, Speex's and soxr, as a Markdown table.

It needs Linux, and Debian's libsamplerate0-dev, libspeexdsp-dev and libsoxr-dev. Each peer is measured by tones, ours
is designed to those figures and measured in the same way, and the two are then timed in turn.
"""

import argparse
import ctypes
import json
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from firmware import HERE, heading, row, run

WRAPPERS = HERE / "resamplers"
BLOCK, TIMED_SAMPLES, TURNS = 1024, 1 << 17, 15
SETTLING, FITTED, SPARE = 1024, 2048, 8192  # outputs. soxr holds some thousands back.
MOST_IN_FLOAT_DB = 120  # not far past this, the rounding of sums in float breaks a limit, and the C is refused
TONES, RIPPLE_DB, LEVEL = 48, 0.1, 0.5
BUILDS = ("-O2", "-O3 -march=native")


class Job(NamedTuple):
    title: str
    fs: int
    to: int
    ppm: int = 0  # by which the output's rate is trimmed, of the 1,000 that ours is designed for

    @property
    def lower(self):
        return min(self.fs, self.to)


class Peer(NamedTuple):
    title: str
    library: str
    quality: int


class Quality(NamedTuple):
    edge: float  # Hz: up to here, the gain keeps within RIPPLE_DB
    thd_n: float  # dB under the tone, for the worst that lies in the passband or aliases into it
    stop: float  # Hz: from here up, aliases and images are as low as that. It is half the lower rate, or more.

    def __str__(self):
        return f"{self.edge / 1000:.1f}, {self.stop / 1000:.1f} kHz, {self.thd_n:.0f} dB"


JOBS = [
    Job("54,321 to 44,100", 54321, 44100),
    Job("1,789,773 to 48,000", 1789773, 48000),
    Job("48,000, trimmed", 48000, 48000, 317),
    Job("44,100 to 48,000", 44100, 48000),
]
PEERS = [
    Peer("libsamplerate, fastest", "samplerate", 2),
    Peer("libsamplerate, medium", "samplerate", 1),
    Peer("Speex, 3", "speexdsp", 3),
    Peer("Speex, 5", "speexdsp", 5),
    Peer("soxr, low", "soxr", 1),
    Peer("soxr, high", "soxr", 4),
]


class Resampler:
    """One of the wrappers, built with these further arguments to the compiler, and set to a job."""

    def __init__(self, job, folder, wrapper, arguments, quality=0):
        library = Path(tempfile.mkdtemp(dir=folder)) / "resampler.so"  # a name is loaded only once
        sources = WRAPPERS / "blocks.c", WRAPPERS / f"{wrapper}.c"
        run("cc", "-shared", "-fPIC", "-Wl,-Bsymbolic", "-I.", *sources, *arguments, "-o", library, folder=folder)
        self._job, self._settings, self._c = job, (job.fs, job.to, job.ppm, quality), ctypes.CDLL(str(library))
        self._noise = np.random.default_rng(0).uniform(-LEVEL, LEVEL, TIMED_SAMPLES).astype(np.float32)
        self._output = np.ones(1 << 20, np.float32)

    def _arrays(self, samples):
        return samples.ctypes, ctypes.c_size_t(len(samples)), ctypes.c_size_t(BLOCK), self._output.ctypes

    def heap(self):
        return self._c.heap_of(*self._settings, *self._arrays(self._noise))

    def seconds(self):
        """Give the processor time for each output, once it has started."""
        self._c.start(*self._settings)
        self._c.in_blocks(*self._arrays(self._noise))
        began = time.thread_time()
        count = self._c.in_blocks(*self._arrays(self._noise))
        seconds = time.thread_time() - began
        self._c.stop()
        return seconds / count

    def tone(self, hertz):
        """Give a tone's gain, and the level of all else that comes out, in dB. One that aliases is all else."""
        job = self._job
        times = np.arange((SETTLING + FITTED + SPARE) * job.fs // job.to) / job.fs
        self._c.start(*self._settings)
        count = self._c.in_blocks(*self._arrays((LEVEL * np.sin(2 * np.pi * hertz * times)).astype(np.float32)))
        self._c.stop()
        assert count >= SETTLING + FITTED
        rest, gain = self._output[SETTLING : SETTLING + FITTED].astype(float) / LEVEL, 1e-30
        if hertz < job.lower / 2:
            angles = 2 * np.pi * hertz * np.arange(FITTED) / (job.to * (1 + job.ppm / 1e6))
            waves = np.array([np.sin(angles), np.cos(angles)])
            basis = np.vstack([waves, waves * np.linspace(-1, 1, FITTED)]).T  # a ratio that is slightly off is no noise
            fit = np.linalg.lstsq(basis, rest, rcond=None)[0]
            rest, gain = rest - basis @ fit, np.hypot(*fit[:2])
        return 20 * np.log10(gain), 10 * np.log10(2 * np.mean(rest**2))

    def passband_edge(self):
        coarse = np.linspace(0, self._job.lower / 2, TONES, endpoint=False)[1:]
        gains = np.array([self.tone(hertz)[0] for hertz in coarse])
        inside = np.count_nonzero(np.maximum.accumulate(gains) - np.minimum.accumulate(gains) <= RIPPLE_DB)
        edge, step = coarse[inside - 1], coarse[0]
        while (step := step / 2) > 5:
            edge += step * (np.ptp([*gains[:inside], self.tone(edge + step)[0]]) <= RIPPLE_DB)
        return edge

    def thd_n(self, edge):
        job, tones = self._job, list(np.linspace(0, edge, TONES)[1:])
        if job.lower - edge < job.fs / 2:
            tones += list(job.lower - edge + np.geomspace(1, 0.999 * job.fs / 2 - job.lower + edge, 2 * TONES))
        return -max(self.tone(hertz)[1] for hertz in tones)

    def quality(self):
        job, edge = self._job, self.passband_edge()
        thd_n, stops = self.thd_n(edge), np.linspace(job.lower - edge, 1.001 * job.lower / 2, TONES)
        # Where the input has no such tone, it is the image of one that the input has.
        leaks = [self.tone(min(stop, job.fs - stop))[1] > -thd_n for stop in stops[1:]]
        return Quality(edge, thd_n, stops[[*leaks, True].index(True)])


def ours(job, quality, folder):
    """Design ours to a quality. Give it in each build, its bytes, and words for any measured shortfall."""
    spec = f"fs = {job.fs}\n[resample]\nto = {job.to}\n" + "trim_ppm = 1000\n" * bool(job.ppm)
    spec += f"[[band]]\nedges = [0, {quality.edge:.0f}]\nripple_db = {RIPPLE_DB}\n"
    attenuation = min(quality.thd_n, MOST_IN_FLOAT_DB)
    spec += f'[[band]]\nedges = [{quality.stop:.0f}, "nyquist"]\nattenuation_db = {attenuation:.2f}\n'
    (folder / "f.toml").write_text(spec)
    run(sys.executable, "-m", "remezcli", "design", "f.toml", "-q", "-of.json", "-of.c", "-of.h", folder=folder)
    builds = [Resampler(job, folder, "remez", ["f.c", *flags.split()]) for flags in BUILDS]
    edge, thd_n = builds[0].passband_edge(), builds[0].thd_n(quality.edge)
    shortfall = f" (only to {edge:.0f} Hz)" * bool(edge < quality.edge - 10)
    shortfall += f" (only {thd_n:.1f} dB)" * bool(thd_n < quality.thd_n - 0.05)
    return (
        builds,
        sum(json.loads((folder / "f.json").read_text())["memory"][key] for key in ("tables", "state")),
        shortfall,
    )


def compared(job, peer, folder):
    """Give a row. Ours is designed twice: with aliases let into the transition band, and with the peer's stopband."""
    theirs = Resampler(job, folder, peer.library, ["-O2", f"-l{peer.library}"], peer.quality)
    quality = theirs.quality()
    designs = [ours(job, each, folder) for each in (quality._replace(stop=job.lower - quality.edge), quality)]
    everyone = [theirs, *(build for builds, *_ in designs for build in builds)]
    their_time, *times = np.min([[each.seconds() for each in everyone] for _ in range(TURNS)], axis=0)
    cells = [job.title, peer.title, quality, f"{1e9 * their_time:,.1f}", f"{theirs.heap() / 1000:,.0f}"]
    for (_, memory, shortfall), own in zip(designs, np.reshape(times, (len(designs), -1)), strict=True):
        cells.append(" / ".join(f"{their_time / each:.1f}×" for each in own) + shortfall)
        cells.append(f"{memory / 1000:,.0f}")
    return cells


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="Run the rows with this in the title of their job or their peer.")
    only = parser.parse_args().only
    figures = "Its ns", "Its kB", "Our speed", "Our kB", "With its stopband", "kB"
    heading("Hz", "Peer", "Its edges and THD+N", *figures, texts=3)
    with tempfile.TemporaryDirectory() as folder:
        for job, peer in ((job, peer) for job in JOBS for peer in PEERS if only in f"{job.title} {peer.title}"):
            if not (job.ppm and peer.title == "soxr, low"):  # its variable rate has one quality
                print(row(*compared(job, peer, Path(folder))), flush=True)


if __name__ == "__main__":
    main()
