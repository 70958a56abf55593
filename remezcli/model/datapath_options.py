"""What a spec says of the running filter: the widths of its samples, its channels and its clock."""

from typing import NamedTuple

from remezcli.model.choices import BitOrder
from remezcli.model.place import Place

LEAST_SAMPLE_BITS, MOST_SAMPLE_BITS = 8, 32


class DatapathOptions(NamedTuple):
    """The [datapath] table."""

    sample_bits: int | None = None
    input_bits: int | None = None
    bit_order: BitOrder = "msb-first"
    inner_bits: int | None = None
    channels: int = 1
    clock: float | None = None  # of the Verilog, in the unit of fs
    place: Place = Place()

    def widths(self, tap_bits: int) -> tuple[int, int]:
        """Give the bits of a sample, and of a word between stages, beside integer taps of this width."""
        sample_bits = self.sample_bits or (16 if tap_bits <= 16 else 32)
        if self.inner_bits and self.inner_bits < sample_bits:
            message = f"narrower than the samples, which have {sample_bits} bits. Raise it, or lower sample_bits"
            raise self.place.error("inner_bits", message)
        return sample_bits, self.inner_bits or sample_bits
