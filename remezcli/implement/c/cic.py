"""The C for a CIC stage, which only adds. It keeps none of its input from one call to the next."""

from remezcli.implement.c.arithmetic import Arithmetic, IntegerArithmetic
from remezcli.implement.c.stage import Field, Site, StageCode
from remezcli.implement.c.text import block, literal
from remezcli.implement.datapath import RunningStage

_EACH_SAMPLE = "for (size_t n = 0; n < count; n++)"


def cic_code(stage: RunningStage, site: Site, arithmetic: Arithmetic) -> StageCode:
    """Write a CIC stage: as integrators and combs in integers, and as moving sums in floats."""
    order = site.size("ORDER", stage.stage.cic_stages or 0, "the moving sums in series")
    ratio = site.size("RATIO", max(stage.up, stage.down), "the change of rate, and the length of each moving sum")
    if isinstance(arithmetic, IntegerArithmetic):
        fields, body = _integrators_and_combs(stage, site, arithmetic, order, ratio)
        method = "Its integrators and combs are unsigned and may wrap, which does no harm while the whole sum fits."
    else:
        fields, body = _moving_sums(stage, site, arithmetic.sample, order, ratio)
        method = "Each moving sum starts afresh with each block of its length, so rounding errors cannot pile up."
    if stage.up == 1:
        fields.append(Field("size_t", "phase", "how far it is past the last output"))
        body = [f"size_t phase = {site.state}.phase;", *body, f"{site.state}.phase = phase;"]
    fields.append(Field(arithmetic.sample, "samples", "the new ones", (site.block,)))
    return StageCode(arithmetic.sample, f"{site.state}.samples", fields, [], body, method)


def _emit(site: Site, value: str) -> str:
    return f"output[{site.output_at('written++')}] = {value};"


def _integrators_and_combs(
    stage: RunningStage, site: Site, arithmetic: IntegerArithmetic, order: str, ratio: str
) -> tuple[list[Field], list[str]]:
    """Hogenauer's structure."""
    state, signed = site.state, arithmetic.sum
    register, each_order = f"u{signed}", f"NAME_UNROLLED_FOR(k, {order})"
    integrate = block(each_order, ["integrators[k] += value;", "value = integrators[k];"])
    difference = [f"const {register} older = {state}.combs[k];", f"{state}.combs[k] = value;", "value -= older;"]
    comb = block(each_order, difference)
    output = [
        f"const {signed} sum = value > {signed[:-2].upper()}_MAX ? -({signed})~value - 1 : ({signed})value;",
        _emit(site, arithmetic.result(f"sum + {arithmetic.rounding}")),
    ]
    step = [f"{register} value = ({register}){state}.samples[n];"]
    if stage.up > 1:
        step += comb + block(f"for (size_t step = 0; step < {ratio}; step++)", [*integrate, *output, "value = 0;"])
        loop = block(_EACH_SAMPLE, step)
    else:  # the integrators get a loop to themselves, and so all the registers
        stretch = [
            f"const size_t due = n + (phase ? {ratio} + 1 - phase : 1), end = due < count ? due : count;",
            "phase = end == due ? 1 : phase + (end - n);",
            *block("for (; n < end; n++)", step + integrate),
            *block("if (end == due)", [f"{register} value = integrators[{order} - 1];", *comb, *output]),
        ]
        loop = block("for (size_t n = 0; n < count;)", stretch)
    body = [
        f"{register} integrators[{order}]; /* a copy, which can stay in registers */",
        *block(each_order, [f"integrators[k] = {state}.integrators[k];"]),
        *loop,
        *block(each_order, [f"{state}.integrators[k] = integrators[k];"]),
    ]
    combs = Field(register, "combs", "the last input of each", (order,))
    return [Field(register, "integrators", "", (order,)), combs], body


def _moving_sums(stage: RunningStage, site: Site, sample: str, order: str, ratio: str) -> tuple[list[Field], list[str]]:
    """Sums that start afresh with each block. In floats, an integrator's rounding errors would pile up without end."""
    state = site.state
    scale = literal(float(stage.taps[0]), sample)  # the first of its whole-number taps is 1
    each_sum = [
        f"{sample} *const sums = {state}.sums[k];",
        "value += phase ? sums[phase - 1] : 0;",
        f"const {sample} rest_of_last_block = sums[{ratio} - 1] - sums[phase];",
        "sums[phase] = value;",
        "value += rest_of_last_block;",
    ]
    moving_sums = block(f"NAME_UNROLLED_FOR(k, {order})", each_sum)
    if stage.up > 1:
        step = [f"{sample} value = {scale} * {state}.samples[n];"]
        each_phase = [*moving_sums, _emit(site, "value"), "value = 0;"]
        step += block(f"for (size_t phase = 0; phase < {ratio}; phase++)", each_phase)
    else:
        step = [f"{sample} value = {state}.samples[n];", *moving_sums]
        step += block("if (phase == 0)", [_emit(site, f"{scale} * value")])
        step.append(f"phase = phase + 1 < {ratio} ? phase + 1 : 0;")
    totals = Field(sample, "sums", "for each moving sum, the running total of its block", (order, ratio))
    return [totals], block(_EACH_SAMPLE, step)
