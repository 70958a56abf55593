"""What Python users call. A `Design`'s methods do what the commands do, and each imports what it needs."""

from __future__ import annotations

import io
import os
import warnings
from contextlib import suppress
from dataclasses import fields, replace
from functools import partial
from html import escape
from typing import TYPE_CHECKING, Literal

import numpy as np

from remezcli import api
from remezcli.analyze.audit import measured_against
from remezcli.design import result as results
from remezcli.design.bank import Bank
from remezcli.design.budget import with_budget_judged, with_float_sums_judged
from remezcli.design.job import Job, Options
from remezcli.diagnostics.wording import describe, describe_chain, every_miss
from remezcli.errors import RemezError, bad_file
from remezcli.measure.measurement import Measurement
from remezcli.measure.verdict import measured_in_float32
from remezcli.model.arrays import Array
from remezcli.model.budget import Budget
from remezcli.model.chain import MOST_LARGER_TERM, Reading, Stage
from remezcli.model.taps import Taps
from remezcli.spec.model import Spec
from remezcli.spec.parse.loading import SpecSource, load_spec
from remezcli.spec.parse.tables import DEFAULT_NAME

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike, DTypeLike

CType = Literal["float", "double"]

_LARGEST_TAP = 1e100  # its square, and its product with any weight, still fit in float64


class Design(results.Design):
    """A filter that was designed for a spec, and measured. As an array it is its `coefficients`.

    >>> design = design_filter({"fs": 100, "band": [
    ...     {"edges": [0, 10], "ripple_db": 1}, {"edges": [20, 50], "attenuation_db": 40}]})
    >>> smooth = design.filter(np.ones(500), align=True)
    >>> gain = abs(design.response([0, 15, 30]))
    """

    @classmethod
    def of(cls, found: results.Design) -> Design:
        """Give a design these methods."""
        return cls(**{field.name: getattr(found, field.name) for field in fields(found)})

    def __repr__(self) -> str:
        described = describe_chain(self) if self.stages else describe(self.target, self.as_written)
        standing = "MISSES its spec" if not self.met else "limits met" if self.spec.sets_any_limit else "no limits"
        return f"<Design {self.spec.name[:60]!r}: {described}; {standing}>"

    def _repr_html_(self) -> str:
        return f'<pre style="line-height: 1.2">{escape(self.report())}</pre>'

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("a Design gives a copy of its coefficients, so that they stay as they were measured")
        return np.array(self.coefficients, dtype)

    def report(self, *, verbose: bool = False) -> str:
        """Give the report of `remez design` as text."""
        from remezcli.report.terminal import as_text

        return as_text(self, verbose)

    def plot(self, *, zeros: bool = False, group_delay: bool = False) -> Figure:
        """Give the picture of `remez plot`, as a Matplotlib figure. It needs the plot extra."""
        from remezcli.report.plot.sheet import figure

        sheet = figure(self, ["zeros"] * zeros + ["group_delay"] * group_delay)
        vars(sheet)["_repr_png_"] = partial(_as_png, sheet)  # or a notebook shows it only once pyplot is in use
        return sheet

    def filter(self, signal: ArrayLike, *, align: bool = False, c_type: CType = "float") -> Array:
        """Filter a signal from silence, as `remez run` and the generated C do. It has a column for each channel.

        Integer taps take integers and give them, and warn if any clip. `align` takes out the delay.
        """
        from remezcli.formats.signals.binary import of_array
        from remezcli.formats.signals.filtering import Filtering
        from remezcli.formats.signals.reading import Recording
        from remezcli.formats.signals.writing import SignalWriter

        samples = np.asarray(signal)
        if self.spec.is_complex and samples.ndim == 1 and samples.dtype.kind in "iuf":
            samples = samples.astype(complex)
        recording = Recording(of_array(samples, "signal"), "signal", self.spec)
        run = Filtering(recording, self, self.datapath.with_c_type(_one_of("c_type", c_type, "float", "double")), align)
        output = SignalWriter("npy", run.datapath, self.spec.fs).array(run.blocks())
        for warning in run.warnings():
            warnings.warn(warning, stacklevel=2)
        if samples.dtype.kind == "c" and output.dtype.kind == "f":  # real taps filter the two parts apart
            output = (output[:, ::2] + 1j * output[:, 1::2]).reshape(-1, *samples.shape[1:])
        return output

    def write(
        self,
        *paths: str | os.PathLike[str],
        format: str | None = None,
        c_type: CType = "float",
        phases: int | None = None,
    ) -> None:
        """Write what `remez design -o` does: all of the files, or none. Each extension picks a format.

        Raises LimitError if a file holds float32, and the rounding of its taps or of its sums breaks a limit.
        """
        from remezcli.formats.write.catalog import FORMATS, naming_path
        from remezcli.formats.write.destinations import Destinations
        from remezcli.formats.write.files import write_all

        if not (names := [os.fspath(path) for path in paths]):
            raise bad_file("write", 'name a file, as in write("lowpass.h")')
        if phases is not None and phases not in range(2, MOST_LARGER_TERM + 1):
            raise bad_file("phases", f"give a whole number of rows, from 2 to {MOST_LARGER_TERM:,}")
        chosen = format and _one_of("format", format, *FORMATS)
        outputs = Destinations.named(names, chosen, _one_of("c_type", c_type, "float", "double"), phases)
        destinations = Destinations(outputs, inputs=[self.spec.place.file])
        destinations.check(self.spec, len(self.stages))
        held = destinations.suited(self.spec, Options())
        if len(self.output) > 1 and not held.may_branch:
            cause = "a stage's own file does not say how the paths are joined"
            raise bad_file(names[0], f"{cause}. Write a .json beside it")
        written = self._in_float32() if held.float32 else self
        if held.sums_in_float and written.met and not (noisy := with_float_sums_judged(written)).met:
            raise LimitError("\n".join([*every_miss(noisy), 'Nothing was written. Give c_type="double"']), noisy)
        if self.spec.name == DEFAULT_NAME and not os.path.isfile(self.spec.place.file):  # as with flags
            name = os.path.splitext(os.path.basename(naming_path(names[0])))[0]
            written = replace(written, spec=replace(self.spec, name=name))
        notes = destinations.notes(written, is_written=True)
        write_all(destinations.contents(written.noting(*notes)))
        for note in (note for note in notes if note.is_warning):
            warnings.warn(str(note), stacklevel=2)

    def _in_float32(self) -> Design:
        measured = self.float32_measurement or measured_in_float32(self.chain, self.target)
        single = replace(self, float32_measurement=measured)
        if not measured or (self.met and not single.met):
            cause = "rounded to float32, the taps miss the spec."
            remedy = 'Nothing was written. Design with float32=True, or write with c_type="double"'
            raise LimitError("\n".join([cause, *every_miss(single), remedy]), single)
        return single


class LimitError(RemezError):
    """The filter misses a limit. `design` is that filter, measured."""

    def __init__(self, message: str, design: Design) -> None:
        super().__init__(message, design)
        self.design = design

    def __str__(self) -> str:
        return str(self.args[0])


def design_filter(spec: SpecSource, *, allow_miss: bool = False, float32: bool = False) -> Design:
    """Design the optimal filter for a spec, and measure it.

    `spec` is whatever `load_spec` takes. With `float32`, the limits must also hold for the taps rounded to single
    precision. Raises LimitError if a limit is missed (unless `allow_miss`), SolverError if no result can be
    verified, and SpecError for a spec that is wrong, or that turns out to be impossible as written.
    """
    return design_bank(_of_one_filter(spec, "Use design_bank"), allow_miss=allow_miss, float32=float32).members[0]


def design_bank(spec: SpecSource, *, allow_miss: bool = False, float32: bool = False) -> Bank[Design]:
    """Design every member of a spec whose parameters have lists, at one length and in one number format.

    It raises as `design_filter` does, and a LimitError's `design` is the member that misses by most.
    """
    result = api.design(load_spec(spec), Options(float32=float32))
    findings = result.findings if isinstance(result, Bank) else ()
    bank = Bank(result.spec, tuple(map(Design.of, result.members)), result.shortest, result.advice, findings)
    if not bank.met and not allow_miss:
        raise LimitError("\n".join([*every_miss(bank), bank.advice]).strip(), bank.worst)
    return bank


def measure_filter(taps: ArrayLike, spec: SpecSource) -> Measurement:
    """Measure any taps (real, unless the spec is complex) against a spec, over its continuous bands.

    Taps with the symmetry of the spec's kind are judged by their signed amplitude, and others by their magnitude.
    A free gain is fitted to them, as in `remez check`.
    """
    spec = _of_one_filter(spec, "Measure against one of its members")
    given = Taps.of_floats(_as_floats(taps, spec.is_complex))
    if spec.auto_edges:
        raise spec.error("", 'an "auto" edge cannot be measured. Use the design\'s spec, or give the edge a frequency')
    if spec.change and spec.change.needs_interpolation:
        raise spec.error("resample", "no one filter makes this change of rate. Use `remez check` on its header or JSON")
    if spec.change and spec.budget != Budget():
        raise spec.error("", "a chain's memory and delay are its stages'. Use `remez check` on its header or JSON")
    return with_budget_judged(measured_against(Reading(given, stages=(Stage(given),)), Job.of(spec))).measurement


def _as_floats(taps: ArrayLike, may_be_complex: bool) -> Array:
    with suppress(ValueError):  # which rows of unequal lengths give
        array = np.asarray(taps)
        if array.dtype.kind in ("iufc" if may_be_complex else "iuf") and array.ndim == 1 and array.size:
            floats = array.astype(complex if may_be_complex else float)
            if np.abs(floats).max() < _LARGEST_TAP:
                return floats
    raise bad_file("taps", "must be a one-dimensional sequence of finite real numbers")


def _of_one_filter(source: SpecSource, remedy: str) -> Spec:
    spec = load_spec(source)
    if spec.bank:
        raise spec.error("parameters", f"its lists make a bank, of {len(spec.bank):,} filters. {remedy}")
    return spec


def _as_png(sheet: Figure) -> bytes:
    sheet.savefig(content := io.BytesIO(), format="png")
    return content.getvalue()


def _one_of(name: str, value: str, *choices: str) -> str:
    if value not in choices:
        raise bad_file(name, f"{value!r} is not known. Choose from {', '.join(choices)}")
    return value
