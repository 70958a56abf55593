"""A recording on its way through the bit-true model, and what there is to say of that."""

from collections.abc import Callable, Iterator

from remezcli.design.result import Assessment
from remezcli.formats.signals.reading import Recording
from remezcli.implement.alignment import Alignment
from remezcli.implement.bit_true import BitTrueFilter
from remezcli.implement.datapath import Datapath
from remezcli.model.arrays import Array
from remezcli.model.figures import counted

_BLOCK = 1 << 16  # samples in a block, in or out: enough to hide the cost of NumPy's calls, and few enough for a cache
_LEAST_RESIDUE = 0.005  # samples of delay that are worth a word


class Filtering:
    """One run of a filter, as `datapath` describes it, over one recording."""

    def __init__(self, recording: Recording, result: Assessment, datapath: Datapath, align: bool) -> None:
        self.recording, self.datapath = recording, datapath._replace(channels=recording.channels)
        self.model, self._spread = BitTrueFilter(self.datapath), result.group_delay if align else None
        if align and datapath.is_one_bit:
            cause = "aligning extends the signal at both ends, and a one-bit stream has no level to extend"
            raise result.spec.datapath.place.error("input_bits", f"{cause}. Leave out --align")
        to_input_samples = result.spec.fs / result.equivalent_fs
        self._delay = self._spread.mean * to_input_samples if self._spread else datapath.delay
        self._alignment = Alignment(self.datapath, self._delay, result.taps * to_input_samples) if align else None

    def blocks(self, announce: Callable[[str], None] = lambda activity: None) -> Iterator[Array]:
        """Give the output, a block at a time."""
        recording, datapath, (up, down) = self.recording, self.datapath, self.datapath.factor
        samples_in_a_frame = recording.signal.columns * (8 if datapath.is_one_bit else 1) * max(up / down, 1)
        read = recording.blocks(datapath, max(int(_BLOCK / samples_in_a_frame), 1))
        process = self.model.process
        for block in self._alignment.filtered(read, process) if self._alignment else map(process, read):
            yield block
            share = recording.share_read()
            announce(f"filtering: {share:.0%}" if share else f"filtering: {recording.frames:,} frames so far")

    def notes(self) -> Iterator[str]:
        """Say what delay was taken out, and what is left."""
        if not self._alignment:
            return
        said, residue = f"took out a delay of {self._delay:.6g} samples", self._alignment.residue
        if is_left := abs(residue) >= _LEAST_RESIDUE:
            said += f", but for {residue:.2g} of an output sample"
        if self._spread:
            yield f"{said}. That is the passband's mean: without linear phase, the delay varies with frequency"
        elif is_left:
            yield said + (". An odd number of taps leaves none" if len(self.datapath.stages) == 1 else "")

    def warnings(self) -> Iterator[str]:
        """Say where the signal is not as the spec has it, and what clipped."""
        recording, datapath, clipped = self.recording, self.datapath, self.model.clipped
        yield from recording.signal.warnings()
        if recording.clipped:
            yield f"{counted(recording.clipped, 'sample')} of the input passed full scale, and clipped on the way in"
        if any(clipped):
            places = ", ".join(f"{count:,} in stage {number}" for number, count in enumerate(clipped, 1) if count)
            fact = f"{counted(sum(clipped), 'sample')} clipped" + (f" ({places})" if len(clipped) > 1 else "")
            if datapath.is_one_bit:
                yield f"{fact}. Lower the signal's level, or the passband's gain"
            else:
                level = f"within ±{datapath.safe_input}, about {datapath.headroom_db:.1f} dB under full scale"
                yield f"{fact}. None can if the input stays {level}"
