"""A filter's output with its delay taken out, for a signal that has ends."""

from collections.abc import Callable, Iterator
from math import ceil

import numpy as np

from remezcli.implement.datapath import Datapath
from remezcli.model.arrays import Array

_MOST_LEADS = 4096  # to choose among. So many bring an output within a ten-thousandth of a sample of the first input.


class Alignment:
    """Puts output m at the time of input m × down / up, as nearly as the filter's own samples fall.

    The signal is extended by its reflection through each end point, as in `filtfilt`, which keeps its level and its
    slope. `delay` and `reach`, the span of the impulse response, are in input samples.
    """

    def __init__(self, datapath: Datapath, delay: float, reach: float) -> None:
        self._datapath, (self._up, self._down) = datapath, datapath.factor
        # The length of the lead sets which of a decimator's phases the first output has.
        leads = ceil(max(reach - delay, -delay, 0)) + np.arange(min(self._down, _MOST_LEADS))
        firsts = (leads + delay) * self._up / self._down
        best = int(np.abs(firsts - np.rint(firsts)).round(9).argmin())
        self._lead, self._skipped = int(leads[best]), ceil(firsts[best] - 0.5)  # a tie leaves a delay, not an advance
        self._tail = ceil(max(delay, 0) + self._down / self._up) + 1
        self.residue = float(firsts[best] - self._skipped)  # the delay that is left, in output samples
        self._frames = 0

    def filtered(self, blocks: Iterator[Array], process: Callable[[Array], Array]) -> Iterator[Array]:
        """Give as many frames as `process` alone would give for these blocks."""
        to_skip, given, held = self._skipped, 0, list[Array]()
        for block in self._extended(blocks):
            output = np.concatenate([*held, process(block)])
            output, to_skip = output[to_skip:], max(to_skip - len(output), 0)
            due = -(-self._frames * self._up // self._down) - given
            held, given = [output[due:]], given + len(output[:due])
            yield output[:due]

    def _extended(self, blocks: Iterator[Array]) -> Iterator[Array]:
        recent, has_begun = list[Array](), False
        for block in blocks:
            self._frames += len(block)
            recent.append(block)
            if not has_begun and self._frames <= self._lead:
                continue
            signal = np.concatenate(recent)
            yield block if has_begun else self._reflected(signal, self._lead, 0)
            recent, has_begun = [signal[-self._tail - 1 :]], True
        signal = np.concatenate(recent)
        yield self._reflected(signal, 0 if has_begun else self._lead, self._tail)[len(signal) if has_begun else 0 :]

    def _reflected(self, signal: Array, before: int, after: int) -> Array:
        extended: Array = np.pad(signal, ((before, after), (0, 0)), "reflect", reflect_type="odd")
        most = self._datapath.full_scale
        return extended.clip(-most - 1, most) if self._datapath.sample_bits else extended
