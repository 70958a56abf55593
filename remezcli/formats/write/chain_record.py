"""A chain's fields in JSON."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from remezcli.design.result import Assessment, Design
from remezcli.implement.datapath import RunningStage
from remezcli.model.chain import Alternative, Plans, Term, is_series, multiplies_per_input


def cost_record(result: Assessment) -> dict[str, Any]:
    """Give the equivalent filter's rate, and the multiplies for each input sample."""
    return {"equivalent_fs": result.equivalent_fs, "multiplies_per_input": multiplies_per_input(result.stages)}


def network_record(result: Assessment) -> dict[str, Any]:
    """Give each stage's factors, taps and number format, in the signal's order; and any sum that is the output."""
    stages = [_stage(running) for running in result.datapath.stages[: len(result.stages)]]
    return {"stages": stages, **({} if is_series(result.chain) else {"output": _terms(result.output)})}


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


def plans_record(design: Design) -> dict[str, Any]:
    """Give the plans that the chosen one was compared with: a single stage, and the runners-up."""
    plans = design.plans or Plans(None, (), 1)
    one_stage = plans.one_stage or Alternative.of(design.chain)
    return {"one_stage": plan_record(one_stage), "runners_up": list(map(plan_record, plans.runners_up))}


def plan_record(plan: Alternative) -> dict[str, Any]:
    """Give a plan's stages, and its multiplies for each input sample."""
    stages = [
        {"up": up, "down": down, "spread": spread, "kind": kind, **({} if kind == "cic" else {"taps": length})}
        for (up, down), kind, length, spread in zip(plan.factors, plan.kinds, plan.lengths, plan.spreads, strict=True)
    ]
    cost = {"multiplies_per_input": plan.multiplies_per_input, "estimated": plan.estimated}
    return {"topology": plan.topology, "stages": stages, **cost}
