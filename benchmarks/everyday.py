"""Time seeded specs from every feature, and from the likely pairs of features.

    python benchmarks/everyday.py [--only TEXT ...] [--count 8] [--first 0] [--jobs N] [--harsh] [--toml]

Each spec has a process of its own. Even seeds go through the command, which writes a header, and odd ones through
Python. Times are the processor's, start-up included, in units of importing NumPy. Exit status 1 if a spec ends in a
solver's failure, a crash or taps that the measurement rejects, or if a family is slower than its target.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import json
import resource
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from families import FAMILIES, HARSH, draw

# In imports of NumPy: the ninth decile of a family, and its worst.
TARGET = 30, 100
TARGETS = {"fewest adders": (600, 600)}
BY_STATUS = {0: "met", 1: "missed", 2: "refused", 3: "FAILED: exit 3"}


class Run(NamedTuple):
    seconds: float
    mebibytes: float
    status: int
    said: str


def toml(value):
    """Write a value as TOML, with its tables inline."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(each)}" for key, each in value.items()) + "}"
    return f"[{', '.join(map(toml, value))}]" if isinstance(value, list) else json.dumps(value)


def spec_text(family, seed):
    return "".join(f"{key} = {toml(value)}\n" for key, value in draw(family, seed).items())


def timed(*arguments, most_seconds=60, folder=None):
    """Run Python with these arguments. The system ends it after so much of the processor's time."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([sys.executable, *arguments], cwd=folder, **pipes) as child:
        resource.prlimit(child.pid, resource.RLIMIT_CPU, (most_seconds, most_seconds))
        said = child.stdout.read().strip()
        _, status, usage = os.wait4(child.pid, 0)
    return Run(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, os.waitstatus_to_exitcode(status), said)


def designed(family, seed, most_seconds):
    """Design one spec, and give the run with a word on how it ended."""
    by_command = seed % 2 == 0 and family not in HARSH
    command = (
        ("-m", "remezcli", "design", "-q", "-o", "f.h") if by_command else (Path(__file__).with_name("endings.py"),)
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "spec.toml").write_text(spec_text(family, seed))
        run = timed(*command, "spec.toml", most_seconds=most_seconds, folder=folder)
    if run.status < 0:
        return run, "FAILED: no answer in time"
    if "Traceback" in run.said:
        return run, "FAILED: a traceback"
    return run, BY_STATUS[run.status] if by_command else run.said.splitlines()[-1]


def started(family, seeds, pool, most_seconds):
    """Queue a family's specs, after some imports of NumPy: a machine's speed drifts, so each has its own unit."""
    units = pool.map(lambda _: timed("-c", "import numpy").seconds, range(3))
    return units, pool.map(partial(designed, family, most_seconds=most_seconds), seeds)


def row(family, seeds, units, results):
    """Print a family's figures, and give its endings and whether it is on target."""
    unit, (runs, endings) = np.median(list(units)), zip(*results, strict=True)
    for seed, run, ending in zip(seeds, runs, endings, strict=True):
        if ending.startswith("FAILED"):
            print(f"{family}, seed {seed}: {ending} {run.said[-300:]}", file=sys.stderr)
    times, memory = [run.seconds / unit for run in runs], max(run.mebibytes for run in runs)
    figures = np.percentile(times, [50, 90, 100])
    cells = " | ".join(f"{each:.1f}" for each in figures)
    print(f"| {family} | {cells} | {seeds[np.argmax(times)]} | {memory:.0f} |", flush=True)
    return endings, family in HARSH or all(figures[1:] <= TARGETS.get(family, TARGET))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", default=[""], metavar="TEXT", help="the families with this in their names")
    parser.add_argument("--count", type=int, default=8, help="specs of each family")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes at once")
    parser.add_argument("--seconds", type=int, default=120, help="processor time allowed for one spec")
    parser.add_argument("--harsh", action="store_true", help="draw absurd specs too, and only count how each ends")
    parser.add_argument("--toml", action="store_true", help="print the specs, and design none")
    arguments = parser.parse_args()
    families = [
        name for name in (HARSH if arguments.harsh else FAMILIES) if any(each in name for each in arguments.only)
    ]
    seeds = range(arguments.first, arguments.first + arguments.count)
    if arguments.toml:
        print("\n".join(f"# {family}, seed {seed}\n{spec_text(family, seed)}" for family in families for seed in seeds))
        return 0

    print("| family | median | ninth decile | worst | its seed | most MiB |\n|---|--:|--:|--:|--:|--:|")
    with ThreadPoolExecutor(arguments.jobs) as pool:
        queued = {family: started(family, seeds, pool, arguments.seconds) for family in families}
        results = {family: row(family, seeds, *each) for family, each in queued.items()}
    endings = Counter(ending for found, _ in results.values() for ending in found)
    print("\n| ending | specs |\n|---|--:|")
    for name, count in endings.most_common():
        print(f"| {name} | {count:,} |")
    slow = [family for family, (_, is_on_target) in results.items() if not is_on_target]
    print(f"\nSlower than the target: {'; '.join(slow) or 'none'}")
    return int(bool(slow) or any(ending.startswith("FAILED") for ending in endings))


if __name__ == "__main__":
    sys.exit(main())
