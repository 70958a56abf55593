"""From a spec to a design, whichever of its length, edge and width are left open."""

from __future__ import annotations

from dataclasses import replace

from remezcli.design.findings import gap_warnings, misses
from remezcli.design.fixed_length import as_written, design_at
from remezcli.design.result import Design, Options
from remezcli.errors import LimitError
from remezcli.spec.model import Spec


def design_filter(spec: Spec, *, allow_miss: bool = False, float32: bool = False) -> Design:
    """Design the optimal filter for a spec, and measure it.

    With `float32`, the limits must also hold for the taps rounded to single precision. Raises LimitError if a
    limit is missed (unless `allow_miss`), SolverError if no result can be vouched for, and SpecError for a spec
    that turns out to be impossible as written.
    """
    result = design(spec, Options(float32))
    if not result.met and not allow_miss:
        raise LimitError("\n".join([*misses(result.spec, result.as_written), result.advice]).strip(), result)
    return result


def design(spec: Spec, options: Options) -> Design:
    result = best_effort(spec, options)
    warnings = [
        *(str(note) for note in spec.notes if note.is_warning),
        *_idle_settings(spec),
        *result.warnings,
        *gap_warnings(result.as_written),
    ]
    if spec.quantize and result.quantization and result.quantization.method != spec.quantize.method:
        warnings.append('the filter is too long for the integer search, so its taps were rounded. Set method = "round"')
    result = replace(result, warnings=tuple(warnings))
    if result.met:
        return result
    from remezcli.design.advice import advice

    return replace(result, advice=advice(spec, result, options, best_effort))


def _idle_settings(spec: Spec) -> list[str]:
    solver = spec.solver
    if solver.algorithm in ("auto", "lp"):
        idle = [key for key in ("grid_density", "stop") if getattr(solver, key)]
        return [f'{key} has no effect on algorithm "{solver.algorithm}", which has no grid. Remove it' for key in idle]
    if solver.tolerance and solver.stop != "flatness":
        return ['tolerance has no effect unless stop = "flatness". Add that, or remove it']
    return []


def best_effort(spec: Spec, options: Options) -> Design:
    """The design that meets the limits, or else the nearest to doing so."""
    if spec.auto_edge:
        from remezcli.design.search.edge import free_edge

        return free_edge(spec, options)
    fewest = spec.quantize is not None and spec.quantize.bits is None
    if spec.taps and not fewest:
        return design_at(spec, spec.taps, options)

    from remezcli.design.search.length import shortest_float
    from remezcli.design.search.rounded import fewest_bits, lengthened, with_bits

    if length := spec.taps:
        return fewest_bits(spec, lambda each: design_at(each, length, options))
    shortest = shortest_float(replace(spec, quantize=None), options._replace(float32=False))
    if not shortest.met:
        return as_written(replace(shortest, spec=with_bits(spec, 32) if fewest else spec), options)
    if fewest:
        spec = fewest_bits(spec, lambda each: lengthened(each, shortest, options, thorough=False)).spec
    if spec.quantize:
        return lengthened(spec, shortest, options)
    if (single := as_written(shortest, options)).met:
        return single
    longer = lengthened(spec, shortest, options)
    if not longer.met:
        return single
    note = f"in float32 the limits take {longer.taps:,} taps, and in double {shortest.taps:,} (--c-type double)"
    return replace(longer, warnings=(*longer.warnings, note)) if longer.taps > shortest.taps else longer
