"""A chain's fields in JSON."""

from __future__ import annotations

from typing import Any

from remezcli.design.result import Assessment, Design
from remezcli.measure.chain import peak_gains
from remezcli.model.chain import Alternative, Plans, Stage, multiplies_per_input, sample_bits


def cost_record(result: Assessment) -> dict[str, Any]:
    return {"equivalent_fs": result.target.fs, "multiplies_per_input": multiplies_per_input(result.stages)}


def stage_records(result: Assessment) -> list[dict[str, Any]]:
    gains = peak_gains(result.stages)
    return [_stage(stage, gain, result.tap_bits) for stage, gain in zip(result.stages, gains, strict=True)]


def _stage(stage: Stage, peak_gain: float, tap_bits: int | None) -> dict[str, Any]:
    record: dict[str, Any] = {"up": stage.up, "down": stage.down, "kind": stage.kind}
    if stage.cic_stages:
        record |= {"cic_stages": stage.cic_stages, "cic_gain": stage.cic_gain}
    record |= {"peak_gain": peak_gain, "coefficients": stage.coefficients.tolist()}
    if quantization := stage.quantization:
        record["quantization"] = {
            "bits": quantization.bits,
            "frac_bits": quantization.frac_bits,
            "accumulator_bits": stage.accumulator_bits(sample_bits(tap_bits or 0)),
            "integers": quantization.integers.tolist(),
        }
    return record


def plans_record(design: Design) -> dict[str, Any]:
    plans = design.plans or Plans(Alternative.of(design.chain), (), 1)
    return {"one_stage": plan_record(plans.one_stage), "runners_up": list(map(plan_record, plans.runners_up))}


def plan_record(plan: Alternative) -> dict[str, Any]:
    stages = [
        {"up": up, "down": down, "kind": kind, **({} if kind == "cic" else {"taps": length})}
        for (up, down), kind, length in zip(plan.factors, plan.kinds, plan.lengths, strict=True)
    ]
    return {"stages": stages, "multiplies_per_input": plan.multiplies_per_input, "estimated": plan.estimated}
