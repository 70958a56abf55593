"""What there is to say of taps that were analysed with no spec."""

from collections.abc import Iterator

from remezcli.analyze.recognize.facts import Analysis
from remezcli.diagnostics.response_notes import highest_peak
from remezcli.model.notes import Caution, Note


def notes_on_analysis(analysis: Analysis) -> Iterator[Note]:
    """List any peak between the bands that were found, and what the limits that were found leave out."""
    yield from highest_peak(analysis.measured.measurement)
    if analysis.has_loose_limits:
        yield Caution(
            "the response has no clear bands, and too much detail for a short curve, so the limits found are loose"
        )
    if analysis.measured.spec.is_complex and analysis.delay is None:
        yield Note(
            "a spec of complex taps holds their phase too, so a passband's deviation is from a curve that follows it"
        )
    if analysis.shape == "halfband" and "kind" not in analysis.limits:
        yield Note(
            "the taps have a half-band filter's zeros, but not its exact centre tap of 1/2, so the spec that they meet "
            'has no kind. To design another with those zeros, add kind = "halfband", with a passband gain of 1'
        )
