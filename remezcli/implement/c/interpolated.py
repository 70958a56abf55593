"""The C for a stage that reads between the phases of a table, and for the function that trims its ratio.

An output's time is a count of samples with `POSITION_BITS` fractional bits, and a remainder below those. A step is the
quotient and the remainder of one division, so the time is exact and cannot drift.
"""

from collections.abc import Callable

from remezcli.implement.c.arithmetic import Arithmetic, IntegerArithmetic, saturated
from remezcli.implement.c.kernels import EACH_LANE, ROWS
from remezcli.implement.c.products import Products
from remezcli.implement.c.stage import Field, Pace, Site, StageCode, sliding_stage
from remezcli.implement.c.text import block, function, literal, remark
from remezcli.implement.datapath import LINE_BITS, POSITION_BITS, RunningStage
from remezcli.model.arrays import Array

BILLION = 10**9


def interpolated_code(stage: RunningStage, site: Site, arithmetic: Arithmetic) -> StageCode:
    """Write the stage's table, its state, and the body of its function."""
    rows = stage.rows(stage.taps)[:, 0]
    products, state = Products(rows, site, arithmetic, 1, own=ROWS), site.state
    phases = site.size("PHASES", len(rows) - 1, "the rows between two samples")
    length = site.size("LENGTH", rows.shape[1], "the taps in a row")
    on_the_table = (
        f"Row p is for an output that lies p / {phases} of a sample after its window's newest. The taps are last "
        "first, since a window starts with its oldest sample."
    )
    definitions = ["", *remark(on_the_table), *products.table(rows, [f"{phases} + 1", length])]
    definitions += _rows_function(products, rows, site, arithmetic)

    pace_fields, pace_lines = _pace(stage, site)
    output = [
        f"const {arithmetic.sample} *const window = samples + (size_t)(time >> {POSITION_BITS});",
        f"const uint64_t place = (uint64_t)(uint32_t)time * {phases}; /* the row, and the fraction of the next */",
        f"const size_t row = (size_t)(place >> {POSITION_BITS});",
        f"{arithmetic.sum} sums[2];",
        f"name_rows{site.number}(sums, window, row);",
        *_line(site, arithmetic),
        "time += step;",
        "remainder += step_remainder;",
        *block("if (remainder >= divisor)", ["remainder -= divisor;", "time++;"]),
    ]
    loops = [
        *pace_lines,
        f"uint64_t time = (uint64_t)next << {POSITION_BITS} | {state}.fraction;",
        f"{pace_fields[0].c_type} remainder = {state}.remainder;",
        *block(f"for (; (size_t)(time >> {POSITION_BITS}) < fresh; written++)", output),
        f"next = (size_t)(time >> {POSITION_BITS});",
        f"{state}.fraction = (uint32_t)time;",
        f"{state}.remainder = remainder;",
    ]
    pace = Pace(rows.shape[1], 1, 1)
    code = sliding_stage(site, arithmetic.sample, pace, definitions, loops, spare=products.spare)
    fraction = Field("uint32_t", "fraction", "how far the next output lies past that window's newest sample, over 2^32")
    method = "Each output lies on the straight line between the sums of two neighbouring rows."
    return code._replace(fields=[*pace_fields, fraction, *code.fields], method=method)


def _rows_function(products: Products, rows: Array, site: Site, arithmetic: Arithmetic) -> list[str]:
    table, sums = f"name_taps{site.number}", products.sums(rows)
    body = [
        f"const size_t lanes = 2, spacing = sizeof *{table} / sizeof **{table};",
        f"const NAME_FLASH {products.tap} *const taps = (const NAME_FLASH {products.tap} *){table} + row * spacing;",
        *block(EACH_LANE, [f"sums[lane] = {arithmetic.empty_sum};"]),
        *sums,
    ]
    parameters = f"{arithmetic.sum} *sums, const {arithmetic.sample} *window, size_t row"
    head = f"NAME_INLINE void name_rows{site.number}({parameters})"
    return [*products.enums({}), *function("Filter a window by a row and by the next, each in a lane.", head, body)]


def _line(site: Site, arithmetic: Arithmetic) -> list[str]:
    """Give the statements that write the output between two rows."""
    sums = f"first = {arithmetic.result('sums[0]')}, second = {arithmetic.result('sums[1]')};"
    between = f"(int32_t)((uint32_t)place >> {POSITION_BITS - LINE_BITS})"
    output = f"output[{site.output_at('written')}]"
    if not isinstance(arithmetic, IntegerArithmetic):
        unit = site.size("LINE_LSB", literal(2.0**-LINE_BITS, arithmetic.sum), f"2^-{LINE_BITS}")
        fraction = f"const {arithmetic.sum} between = ({arithmetic.sum}){between} * {unit};"
        return [f"const {arithmetic.sum} {sums}", fraction, f"{output} = first + (second - first) * between;"]
    assert arithmetic.widths.phase
    word, one = arithmetic.widths.output, site.size("LINE_ONE", 1 << LINE_BITS, "the fraction at the second row")
    bits = LINE_BITS + arithmetic.widths.phase.bits - word.bits
    shift = site.size("LINE_SHIFT", bits, "the bits that are rounded off the line")
    return [
        f"const int32_t {sums}",
        f"const int32_t between = {between};",
        "/* The weights add up to 2^30, so this has at most 63 bits. Only its rounding can pass full scale. */",
        f"const int64_t line = (int64_t)first * ({one} - between) + (int64_t)second * between"
        f" + ((int64_t)1 << ({shift} - 1));",
        f"const int32_t rounded = (int32_t){arithmetic.floor('line', shift, 64)};",
        f"{output} = {saturated('rounded', 32, word, site.output_type, site.helpers)};",
    ]


def _pace(stage: RunningStage, site: Site) -> tuple[list[Field], list[str]]:
    """Give the fields that keep the time's remainder and any trim, and the lines that name the step."""
    whole, left = divmod(stage.down << POSITION_BITS, stage.up)
    step = site.size("STEP", f"UINT64_C({whole})", f"from one output to the next: {stage.down}/{stage.up} times 2^32")
    remainder = site.size("STEP_REMAINDER", f"{left}u", "what that division leaves")
    divisor, state = _up(stage, site), site.state
    below = Field("uint32_t", "remainder", "the time below the fraction, over the divisor")
    if not stage.stage.trim_ppm:
        fixed = [f"const uint64_t step = {step};", f"const uint32_t step_remainder = {remainder}, divisor = {divisor};"]
        return [below], fixed
    fields = [
        below._replace(c_type="uint64_t"),
        Field("uint64_t", "step", "from one output to the next"),
        Field("uint64_t", "step_remainder", ""),
        Field("uint64_t", "divisor", "0 until the ratio is trimmed"),
    ]
    untrimmed = {"step": step, "step_remainder": remainder, "divisor": divisor}.items()
    return fields, [f"const uint64_t {name} = {state}.divisor ? {state}.{name} : {value};" for name, value in untrimmed]


def _up(stage: RunningStage, site: Site) -> str:
    return site.size("UP", f"{stage.up}u", "the outputs for so many inputs as its DOWN")


def trim_body(stage: RunningStage, site: Site, each_channel: Callable[[list[str]], list[str]]) -> list[str]:
    """Give the statements that set the step. `each_channel` wraps those that write one channel's `stage`."""
    down = site.size("DOWN", f"{stage.down}u", "the inputs for so many outputs as its UP")
    bit = ["rest *= 2;", "step *= 2;", *block("if (rest >= divisor)", ["rest -= divisor;", "step++;"])]
    stores = ["step = step;", "step_remainder = rest;", "divisor = divisor;", "remainder = 0; /* under 2^-32 sample */"]
    return [
        "const int32_t most = NAME_MOST_PPB, within = ppb > most ? most : ppb < -most ? -most : ppb;",
        f"const uint64_t divisor = (uint64_t){_up(stage, site)} * (uint32_t)({BILLION} + within);",
        f"uint64_t rest = (uint64_t){down} * {BILLION}u, step = 0;",
        "/* Long division, which calls no library. */",
        *block("for (; rest >= divisor; rest -= divisor)", ["step++;"]),
        *block(f"for (int bit = 0; bit < {POSITION_BITS}; bit++)", bit),
        *each_channel([f"stage{site.number}.{store}" for store in stores]),
    ]
