"""Reading the [pulse] table, and what it implies: a length, a stopband, and a gain at DC."""

from collections.abc import Iterator
from dataclasses import replace

from remezcli.errors import Mistake
from remezcli.model.arrays import NYQUIST
from remezcli.model.figures import figure
from remezcli.model.gains import Line
from remezcli.model.methods import MOST_PULSE_TAPS
from remezcli.model.precision import tidied
from remezcli.model.region import Region
from remezcli.model.target import Point
from remezcli.spec.model import PulseTable, Spec
from remezcli.spec.parse.tables import Table
from remezcli.spec.resolve import pulse_of

_ROUNDING = 1e-12  # relative: a roll-off that is meant to end at Nyquist can pass it by this


def with_pulse(spec: Spec, table: Table, top: Table) -> Spec:
    """Add the pulse, unless its table has a mistake."""
    _check_keys(table, top)
    if not table.is_valid or not spec.fs:
        return spec
    given = {key: value for key, value in table.values.items() if key != "span"}
    spec = replace(spec, pulse=PulseTable(**given, place=table.place))
    if not any(point.frequency == 0 for point in spec.points):
        spec = replace(spec, points=(Point(0.0, 1.0, table.place), *spec.points))
    pulse = pulse_of(spec)
    symbol, least = pulse.samples_per_symbol, 1 + pulse.rolloff
    if not least * (1 - _ROUNDING) <= symbol <= MOST_PULSE_TAPS:
        cause = f"it leaves {symbol:.6g} samples a symbol at {figure(spec.filter_rate)}"
        remedy = "Change fs, or add [resample] to give the modulator's output rate"
        table.refuse("symbol_rate", f"{cause}, and this pulse needs {least:g} to {MOST_PULSE_TAPS:,}. {remedy}")
        return spec
    if "span" in table:
        spec = replace(spec, taps=round(table.get("span") * symbol) + 1)
    if spec.quantize and "isi_db" not in table:  # a search for integers would trade the shape for the stopband
        spec = replace(spec, quantize=spec.quantize._replace(method="round"))
    if "band" in top:
        return spec
    edges = tidied(min(pulse.stop_edge, NYQUIST) * spec.filter_rate), spec.nyquist
    stopband = Region((min(edges), edges[1]), spec.filter_rate, Line(0.0, 0.0), weight=(1.0, 1.0), place=table.place)
    return replace(spec, bands=(stopband._replace(name="stopband", title="stopband"),))


def _check_keys(table: Table, top: Table) -> None:
    table.require("shape", 'Name the pulse, as in shape = "root-raised-cosine"')
    table.require("symbol_rate", "Give the symbols a second, as in symbol_rate = 4800")
    if shape := table.get("shape"):
        own, other, example = ("bt", "rolloff", 0.5) if shape == "gaussian" else ("rolloff", "bt", 0.35)
        table.require(own, f"Add it, as in {own} = {example}")
        if other in table:
            table.refuse(other, f"a {shape} pulse has {own} in its place. Remove it")
    if shape == "gaussian" and "isi_db" in table:
        table.refuse("isi_db", "a Gaussian's interference is set by bt, and is measured. Remove this")
    if shape == "raised-cosine" and table.get("partner") == "twin":
        table.refuse("partner", 'a raised cosine is the whole link\'s response. Use shape = "root-raised-cosine"')
    if "span" in table and (length := next((key for key in ("taps", "order") if key in top), None)):
        table.refuse("span", f"conflicts with {length}. Keep one of them")


def pulse_mistakes(spec: Spec) -> Iterator[Mistake]:
    """Find the exact points and bands that do not go with a pulse."""
    assert spec.pulse
    at_dc, *others = sorted(spec.points, key=lambda point: point.frequency != 0)
    if at_dc.gain <= 0:
        yield at_dc.place.mistake("gain", "a pulse's gain at DC is above 0. Give it such a gain, or remove the point")
    for point in () if spec.pulse.isi_db else others:
        yield point.place.mistake("frequency", "the textbook's taps are exact only at DC. Add isi_db, or remove this")
    if not any(band.is_stopband for band in spec.bands):
        yield spec.place.mistake("band", "a pulse needs a stopband. Add one, or remove every band to have its own")
