"""Where a stage keeps its samples: in one shift register, or in a ring of RAM for each port that reads them.

A sample lies in a ring at its index, modulo the ring's size. If every ring were written with the input, each would have
to reach back to its oldest sample. So a ring is written instead with what the port before it reads, wherever that port
sees every sample in time, and then it spans only those two ports' taps.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from remezcli.implement.circuit.schedule import Cadence, Reads, Schedule

LEAST_RING_BITS = 256  # 16 samples of 16 bits for each port. With fewer, a block of RAM is almost all waste.
_STEPS_TO_PASS_ON = 2  # one to read a sample, and one to write it to the next ring
_FEEDERS_TRIED = 3  # the nearest ports: enough to step over a half-band filter's centre


class ShiftRegister(NamedTuple):
    """A delay line in registers."""

    ages: tuple[Reads, ...]  # for each port and step, how many samples were taken since the one that is read

    @property
    def words(self) -> int:
        """Its length, in samples."""
        return 1 + max(age for port in self.ages for _, age in _present(port))

    @property
    def has_multiplexers(self) -> bool:
        """Whether any port reads different places at different steps."""
        return any(len(set(port)) > 1 for port in self.ages)

    @property
    def clocks(self) -> int:
        """The clocks from a step to its samples."""
        return 1 + self.has_multiplexers


class Ring(NamedTuple):
    """One port's RAM. It reads the index `start` + `direction` × an offset that depends on the step."""

    address_bits: int
    feeder: int | None  # the port whose reads are written to it; None for the input
    start: int
    direction: int  # 0 where it always reads one index
    column: int | None  # which of `Rings.offsets`; None for the step's own number
    is_read: tuple[bool, ...]  # for each step


class Rings(NamedTuple):
    """A delay line in RAM."""

    rings: tuple[Ring, ...]  # for each port
    offsets: tuple[tuple[int, ...], ...]  # columns of the stage's table, which the ports share where they can
    reach: int  # how far the oldest index is below 0

    @property
    def words(self) -> int:
        """The samples that all its RAMs hold."""
        return sum(1 << ring.address_bits for ring in self.rings)

    @property
    def clocks(self) -> int:
        """The clocks from a step to its samples: to address, to read, and to zero what came before a reset."""
        return 3


def delay_line(schedule: Schedule, word_bits: int) -> ShiftRegister | Rings:
    """Choose registers or RAM for the samples, of `word_bits` each, that a schedule reads."""
    ports, newest = schedule.ports, schedule.cadence.newest
    ages = (
        tuple(None if index is None else last - index for index, last in zip(port, newest, strict=True))
        for port in ports
    )
    register = ShiftRegister(tuple(ages))
    return _rings(ports, schedule.cadence) if register.words * word_bits >= LEAST_RING_BITS * len(ports) else register


def _present(reads: Reads) -> Iterator[tuple[int, int]]:
    return ((step, index) for step, index in enumerate(reads) if index is not None)


def _rings(ports: Sequence[Reads], cadence: Cadence) -> Rings:
    # The next step's input is written while this step's samples are read.
    written = tuple(index + 1 for index in cadence.newest)
    newest_first = sorted(range(len(ports)), key=lambda port: -max(index for _, index in _present(ports[port])))
    offsets: list[tuple[int, ...]] = []
    rings = {}
    for rank, port in enumerate(newest_first):
        reads = ports[port]
        sizes: dict[int | None, int] = {None: _address_bits(written, reads, cadence)}
        for feeder in newest_first[max(rank - _FEEDERS_TRIED, 0) : rank]:
            if _passes_on_in_time(ports[feeder], reads, cadence):
                sizes[feeder] = _address_bits(ports[feeder], reads, cadence)
        best = min(sizes, key=sizes.__getitem__)
        is_read = tuple(index is not None for index in reads)
        rings[port] = Ring(sizes[best], best, *_addressing(reads, offsets), is_read)
    reach = -min(index for reads in ports for _, index in _present(reads))
    return Rings(tuple(rings[port] for port in range(len(ports))), tuple(offsets), max(reach, 0))


def _first_reads(reads: Reads, cadence: Cadence) -> dict[int, int]:
    """Give the step, counted from this period's start, at which each of its inputs is first read."""
    first: dict[int, int] = {}
    inputs = cadence.inputs
    for step, index in _present(reads):
        periods, sample = divmod(index, inputs)
        time = step - periods * cadence.steps
        first[sample] = min(time, first.get(sample, time))
    return first


def _passes_on_in_time(feeder: Reads, reads: Reads, cadence: Cadence) -> bool:
    seen = _first_reads(feeder, cadence)
    needed = _first_reads(reads, cadence)
    return all(sample in seen and seen[sample] + _STEPS_TO_PASS_ON <= time for sample, time in needed.items())


def _address_bits(writes: Reads, reads: Reads, cadence: Cadence) -> int:
    """Size a ring so that no sample that is read, or written again, shares its place with a newer one."""
    newest = max(index for _, index in _present(writes)) - cadence.inputs  # as the period before left it
    span = 1
    for written, read in zip(writes, reads, strict=True):
        newest = newest if written is None else max(newest, written)
        span = max(span, *(newest - index for index in (written, read, newest) if index is not None))
    return span.bit_length()


def _addressing(reads: Reads, offsets: list[tuple[int, ...]]) -> tuple[int, int, int | None]:
    """Give a port's start, direction and column. A column is added to `offsets` only if none there will do."""
    present = list(_present(reads))
    columns: dict[int | None, Sequence[int]] = {None: range(len(reads))}
    for number, column in (columns | dict(enumerate(offsets))).items():
        for direction in (0, 1, -1):
            start, *others = {index - direction * column[step] for step, index in present}
            if not others:
                return start, direction, number
    oldest = min(index for _, index in present)
    offsets.append(tuple(0 if index is None else index - oldest for index in reads))
    return oldest, 1, len(offsets) - 1
