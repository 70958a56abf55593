"""What any taps do outside their limits' reach: in the transition bands, on slopes, and between stages."""

from collections.abc import Iterator

from remezcli.design.result import Assessment
from remezcli.implement.datapath import Datapath
from remezcli.implement.word_lengths import clips_a_tone, is_too_noisy
from remezcli.measure.measurement import Measurement
from remezcli.model.figures import figure, span
from remezcli.model.notes import Caution, Note


def notes_on_response(result: Assessment) -> Iterator[Note]:
    """List what the taps do outside their limits' reach: in the transition bands, on slopes, and between stages."""
    measured, spec = result.as_written, result.spec
    for band in measured.bands:
        if band.limit and band.judged and band.judged != band.edges and band.judged[0] < band.judged[1]:
            judged = " to ".join(figure(edge, 5, spec.fs) for edge in band.judged)
            yield Note(f"the limit of {band.region.title} was judged from {judged}. The rest of it is transition")
    if spec.transition.constraint != "none" and measured.met:
        yield from highest_peak(measured)  # from a published algorithm, or beside a Type A or B band
    asked = spec.quantize.frac_bits if spec.quantize else None
    for number, stage in enumerate(result.stages, 1):
        if asked is not None and stage.kind != "cic" and (used := stage.quantization) and used.frac_bits < asked:
            yield Note(
                f"stage {number} has a tap too large for {asked} fractional bits, so it has {used.frac_bits}. "
                "Each file gives every stage's own"
            )
    if len(result.chain) > 1 and result.tap_bits and all(stage.quantization for stage in result.chain):
        if_given, if_chosen = "Remove inner_bits, to have the width chosen", "No inner_bits is enough: use fewer stages"
        yield from inner_word_notes(result, result.datapath, if_given if spec.datapath.inner_bits else if_chosen)


def highest_peak(measured: Measurement) -> list[Note]:
    """Warn of the transition band that rises highest, if any is over its ceiling."""
    if not (peaks := [transition for transition in measured.transitions if transition.has_peak]):
        return []
    highest = max(peaks, key=lambda transition: transition.peak)
    peak = f"{highest.peak_db:+.1f} dB at {figure(highest.frequency, 5)}"
    return [Caution(f"the transition band {span(highest.edges)} peaks at {peak}, above the bands beside it")]


def inner_word_notes(result: Assessment, datapath: Datapath, remedy: str) -> list[Note]:
    """Warn if the words between a datapath's stages let a tone clip, or add too much noise."""
    # With inner_bits given, the design made no room for the noise, and any margin is luck.
    is_noisy = is_too_noisy(datapath, result.measurement, counts_margin=not result.spec.datapath.inner_bits)
    clips = clips_a_tone(datapath, result.measurement)
    harm = "a loud tone clips" if clips else "the noise of rounding them can take a loud tone past the limits"
    return [Caution(f"with {datapath.inner_bits} bits between stages, {harm}. {remedy}")] if clips or is_noisy else []
