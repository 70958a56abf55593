"""How existing taps run, where their file may leave their width unsaid."""

from __future__ import annotations

from remezcli.analyze.recognize.limits import width_of
from remezcli.design.result import Assessment
from remezcli.implement.datapath import Datapath
from remezcli.implement.word_lengths import chosen_datapath
from remezcli.model.chain import filters_of
from remezcli.model.datapath_options import MOST_SAMPLE_BITS


def datapath_of(result: Assessment) -> Datapath:
    """Run them in integers if the spec or their file says that they are, and otherwise in floats."""
    quantize, tap_bits = result.spec.quantize, None
    if all(stage.quantization for stage in result.chain) and (quantize or result.tap_bits):
        widths = [width_of(stage.taps) for stage in filters_of(result.chain) if stage.kind != "cic"]
        tap_bits = (quantize and quantize.bits) or max(widths, default=result.tap_bits)
        if any(width > MOST_SAMPLE_BITS for width in widths):
            tap_bits = None
    if quantize and not tap_bits:
        cause = f"the given taps are not integers of up to {MOST_SAMPLE_BITS} bits"
        raise result.spec.error("quantize", f"{cause}. Give the integers, or remove this table to run them in floats")
    return chosen_datapath(result.chain, result.measurement, result.spec.datapath, tap_bits)
