"""A design as JSON."""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from math import isfinite
from typing import Any

import numpy as np

from remezcli.design.bank import Bank
from remezcli.design.result import Assessment, Design, Judged
from remezcli.implement.datapath import Datapath, RunningStage
from remezcli.implement.parts import CircuitSummary
from remezcli.implement.rounding_noise import sample_rounding
from remezcli.measure.measurement import BandResult, PointResult, TransitionResult
from remezcli.measure.passbands import phase_traces
from remezcli.model.arrays import Array, in_phases
from remezcli.model.chain import Alternative, Term, is_series, multiplies_per_input
from remezcli.spec.writing import as_mapping

SCHEMA = 1


def finite(value: float) -> float | None:
    """Give a number for JSON, which has null in place of infinity and NaN."""
    return float(value) if isfinite(value) else None


def findings(result: Assessment) -> dict[str, Any]:
    """Give what was measured, without the taps."""
    measured = result.measurement
    record: dict[str, Any] = {
        "name": result.spec.name,
        "fs": result.spec.fs,
        "taps": result.taps,
        "type": measured.type,
        "met": measured.met,
        "weighted_error": measured.weighted_error,
        "lower_bound": result.lower_bound,
        "bound": bound_record(result),
        "bands": [_band(band) for band in measured.bands],
        "transitions": [_transition(transition) for transition in measured.transitions],
    }
    if result.spec.has_free_gain:
        record["gain_scale"] = result.gain_scale
    if result.spec.parameters:
        record["parameters"] = result.spec.parameters
    if result.stages:
        record |= {"equivalent_fs": result.equivalent_fs, "multiplies_per_input": multiplies_per_input(result.stages)}
    if measured.log_error:
        record |= measured.log_error._asdict()
    if measured.squared_error is not None:
        record["squared_error"] = measured.squared_error
    if result.target.structure.complex_error:
        _add_phases(record["bands"], result)
    if images := measured.images:
        record["images"] = _band(images) | {"tone": images.frequency}
    if measured.points:
        record["points"] = [_point(point) for point in measured.points]
    if (overshoot := result.overshoot_percent) is not None:
        record["overshoot_percent"] = finite(overshoot)
    if pulse := result.target.pulse:
        record["pulse"] = {
            "shape": pulse.shape,
            "samples_per_symbol": pulse.samples_per_symbol,
            "isi_db": result.isi_db,
        }
    return record | {"warnings": list(result.warnings), "notes": list(result.notes)}


def _add_phases(bands: list[dict[str, Any]], result: Assessment) -> None:
    by_edges = {band["edges"]: band for band in bands}
    for trace in phase_traces(result.coefficients, result.target):
        by_edges[trace.region.edges]["group_delay"] = [float(trace.delay.min()), float(trace.delay.max())]
        by_edges[trace.region.edges]["phase_error_deg"] = trace.largest_error


def _point(point: PointResult) -> dict[str, Any]:
    record = point._asdict() | {"reached": point.reached.real}
    return record | {"reached_imag": point.reached.imag} if isinstance(point.reached, complex) else record


def in_parts(key: str, values: Array, kind: type) -> dict[str, list[float]]:
    """Give numbers under a key, and any imaginary parts under a second."""
    parts = {key: values.real, f"{key}_imag": values.imag} if np.iscomplexobj(values) else {key: values}
    return {name: part.astype(kind).tolist() for name, part in parts.items()}


def bound_record(result: Assessment) -> dict[str, str]:
    """Say which filters the lower bound covers, and what any search for the length has shown."""
    record = {"scope": result.bound.scope.value}
    if isinstance(result, Design) and result.shortest:
        record["shortest"] = result.shortest.value
    return record


def _band(result: BandResult) -> dict[str, Any]:
    named = {"name": result.region.name} if result.region.name else {}
    return named | {"edges": result.edges, "deviation": result.deviation, "limit": result.limit, "met": result.met}


def _transition(transition: TransitionResult) -> dict[str, Any]:
    record = {"edges": transition.edges, "peak_db": finite(transition.peak_db), "peak_frequency": transition.frequency}
    return record | ({"constraint": _band(transition.constraint)} if transition.constraint else {})


def _datapath(datapath: Datapath) -> dict[str, Any]:
    rounding = sample_rounding(datapath)
    stages = [
        {
            "shift": widths.shift,
            "accumulator_bits": widths.accumulator_bits,
            "output_bits": widths.output.bits,
            "output_frac_bits": widths.output.frac_bits,
        }
        for each in datapath.stages
        if (widths := each.widths)
    ]
    return {
        "input_bits": 1 if datapath.is_one_bit else datapath.sample_bits,
        "sample_bits": datapath.sample_bits,
        "inner_bits": datapath.inner_bits,
        "accumulator_bits": datapath.accumulator_bits,
        "worst_error": rounding.worst_error,
        "rms_error": rounding.rms_error,
        "noise_db": finite(rounding.noise_db),
        "headroom_db": datapath.headroom_db,
        "stages": stages,
    }


def of_bank(bank: Bank[Judged], of_member: Callable[[Judged], dict[str, Any]]) -> dict[str, Any]:
    """Give what a bank's members share, and then each one's record."""
    record: dict[str, Any] = {"name": bank.spec.name, "fs": bank.spec.fs, "taps": bank.taps, "met": bank.met}
    if bank.shortest:
        record["bound"] = {"shortest": bank.shortest.value}
    members = list(map(of_member, bank.members))
    return record | {"warnings": list(bank.warnings), "notes": list(bank.notes), "members": members}


def document(result: Design | Bank[Design], phases: int | None = None) -> str:
    """Write a design or a bank as JSON. With `phases`, a polyphase table of so many rows is added."""
    if isinstance(result, Design):
        return dumps(_whole(result, phases))
    record = {"schema": SCHEMA, **of_bank(result, partial(_whole, phases=phases))}
    return dumps(record | {"memory": result.memory and result.memory._asdict(), "spec": as_mapping(result.spec)})


def _whole(design: Design, phases: int | None) -> dict[str, Any]:
    optimum = design.unrounded.measurement
    record: dict[str, Any] = {"schema": SCHEMA, **findings(design)}
    record |= in_parts("coefficients", design.coefficients, float)
    if phases:
        record |= in_parts("phases", in_phases(design.chain[0].coefficients, phases), float)
    record["sum_abs"] = float(np.abs(design.coefficients).sum())
    if (quantization := design.quantization) and design.rounding:
        record["quantization"] = {
            "bits": quantization.bits,
            "frac_bits": quantization.frac_bits,
            "method": design.rounding.method,
            "unquantized_error": optimum.weighted_error,
            "rounded_error": design.rounding.rounded_error,
            "accumulator_bits": design.datapath.accumulator_bits,
            **in_parts("integers", quantization.integers, int),
        }
        if graph := design.chain[0].taps.graph:
            record["quantization"] |= {"fundamentals": graph.fundamentals, "adders": design.adders}
    if design.stages:
        record |= _chain(design)
    if not design.spec.member:
        record["memory"] = design.memory and design.memory._asdict()
    if design.tap_bits:
        record["datapath"] = _datapath(design.datapath)
    if design.has(CircuitSummary):
        circuit = design.circuit
        record["datapath"]["verilog"] = {"clock": circuit.clock, **asdict(circuit.cost), "latency": circuit.latency}
    if delay := design.group_delay:
        record["group_delay"] = delay._asdict()
    record |= {
        "alternations": optimum.optimality.alternations,
        "ripple_class": optimum.optimality.ripple_class,
        "extremal_frequencies": optimum.extremal_frequencies.tolist(),
        "iterations": [
            {"levelled_error": finite(each.levelled), "largest_error": finite(each.largest), "moved": each.moved}
            for each in design.iterations
        ],
        "spec": as_mapping(design.spec),
    }
    return record


def _chain(design: Design) -> dict[str, Any]:
    """Give the stages, any sum that is the output, and the plans that this one was compared with."""
    record: dict[str, Any] = {"stages": list(map(_stage, design.datapath.stages[: len(design.stages)]))}
    if not is_series(design.chain):
        record["output"] = _terms(design.output)
    one_stage, runners_up = design.plans[:2] if design.plans else (None, ())
    record["one_stage"] = plan_record(one_stage or Alternative.of(design.chain))
    return record | {"runners_up": list(map(plan_record, runners_up))}


def _terms(terms: Sequence[Term]) -> list[dict[str, int]]:
    return [{"from": source, "delay": delay, "sign": sign} for source, delay, sign in terms]


def _stage(running: RunningStage) -> dict[str, Any]:
    stage = running.stage
    record: dict[str, Any] = {"up": stage.up, "down": stage.down, "spread": stage.spread, "kind": stage.kind}
    if stage.inputs:
        record["inputs"] = _terms(stage.inputs)
    if stage.ratio:
        record["phases"] = stage.phases
    if stage.cic_stages:
        record |= {"cic_stages": stage.cic_stages, "cic_gain": stage.cic_gain}
    record |= {"peak_gain": running.peak_gain, "coefficients": stage.coefficients.tolist()}
    if quantization := stage.quantization:
        record["quantization"] = {
            "bits": quantization.bits,
            "frac_bits": quantization.frac_bits,
            "accumulator_bits": running.widths and running.widths.accumulator_bits,
            "integers": quantization.integers.tolist(),
        }
    return record


def plan_record(plan: Alternative) -> dict[str, Any]:
    """Give a plan's stages, and its multiplies for each input sample."""
    stages = [
        {"up": up, "down": down, "spread": spread, "kind": kind, **({} if kind == "cic" else {"taps": length})}
        for (up, down), kind, length, spread in plan.stages
    ]
    cost = {"multiplies_per_input": plan.multiplies_per_input, "estimated": plan.estimated}
    return {"topology": plan.topology, "stages": stages, **cost}


def dumps(record: dict[str, Any]) -> str:
    """Write JSON with a line for each key and each record of a list: it diffs well, and taps take no indenting."""

    def value(each: Any) -> str:
        if isinstance(each, list) and each and isinstance(each[0], dict | str):
            return "[\n    " + ",\n    ".join(json.dumps(item, allow_nan=False) for item in each) + "\n  ]"
        return json.dumps(each, allow_nan=False)

    return "{\n" + ",\n".join(f"  {json.dumps(key)}: {value(each)}" for key, each in record.items()) + "\n}\n"
