"""A chain's part of the report: its stages, what it costs, and the plans that it beat."""

from collections.abc import Iterator, Sequence

from remezcli.design.budget import estimated_size
from remezcli.design.result import Design
from remezcli.implement.datapath import byte_tables
from remezcli.model.chain import Alternative, Term, rates, stage_costs, terms_of
from remezcli.model.figures import count_of_taps, counted, figure
from remezcli.report.layout import Section, Statement, Topic, paragraph, row, table
from remezcli.spec.model import Spec

_KINDS = {"fir": "FIR", "halfband": "half-band", "cic": "CIC", "interpolated": "interp."}
_MOST_LISTED = 4  # stages of a cascade: more would not fit a line
_TOPOLOGIES = {"series": "", "complement": "a delay minus ", "masking": "masking by "}


def on_plans(design: Design) -> Iterator[str | Statement]:
    """Say which plan a chain is, what one filter would cost in its place, and how many plans were designed."""
    yield Statement("", Topic.STAGE, brief=f"Stages, with their taps: {plan_in_words(Alternative.of(design.chain))}.")
    if not (plans := design.plans):
        return
    if plans.one_stage and (design.spec.cascade or len(design.stages) > 1):
        yield Statement(_beside_one_filter(design, plans.one_stage), Topic.DETAIL)
    doubt = " A cheaper one may exist." if design.met else ""
    yield f"This is the best found, of {counted(plans.designed, 'plan')} designed.{doubt}"


def chain_parts(design: Design, verbose: bool) -> Iterator[Section]:
    """Give the table of stages, the lines under it and the drawing of any paths. A verbose report has runners-up."""
    yield _stage_table(design)
    paths = (Statement(text, Topic.PATH) for text in _drawn(design))
    yield paragraph(*(Statement(text, Topic.STAGE) for text in _stage_lines(design)), *paths)
    if verbose and design.plans and design.met:
        yield plan_table("runners-up, with their taps", design.spec, design.plans.runners_up)


def _stage_table(design: Design) -> Section:
    stages, bits, fs = design.stages, design.tap_bits, design.spec.fs
    is_cascade = design.spec.cascade is not None
    headings = ["stage", *([">spread"] if is_cascade else [">from", ">to"]), "kind", ">taps", ">multiplies"]
    rows = []
    along = [figure(float(fs * rate), fs=fs) for rate in rates([stage.factor for stage in stages])]
    for index, (stage, cost) in enumerate(zip(stages, stage_costs(stages), strict=True)):
        taps = f"order {stage.cic_stages}" if stage.cic_stages else len(stage.coefficients)
        place = [index + 1, stage.spread] if is_cascade else [f"{index + 1} {stage.factor}", *along[index : index + 2]]
        cells = [*place, _KINDS[stage.kind], taps, f"{cost:.4g}"]
        if bits and (widths := (running := design.datapath.stages[index]).widths):
            headroom = round(design.datapath.stage_headroom_db(running), 1) + 0.0  # never −0.0
            cells += [widths.shift, widths.accumulator_bits, f"{headroom:.1f} dB"]
        rows.append(row(*cells, topic=Topic.STAGE))
    return table(rows, *headings, *([">shift", ">sum", ">headroom"] if bits else []))


def _stage_lines(design: Design) -> Iterator[str]:
    stages = design.stages
    if (last := stages[-1]).ratio:
        phases = f"{last.phases} phases, of {count_of_taps(last.history)} each"
        yield f"Stage {len(stages)} interpolates between two of its {phases}."
    if design.datapath.is_one_bit and (tables := byte_tables(len(stages[0].coefficients), stages[0].factor)):
        yield (
            f"In C, stage 1 takes its bits by {tables} table look-ups for each output, in place of its multiplies. "
            "Plans were ranked by that cost."
        )
    for number, stage in enumerate(stages, 1):
        if stage.kind == "cic":
            widths = design.datapath.stages[number - 1].widths
            growth = f"a gain of {stage.cic_gain:,}, which takes {stage.cic_growth} bits more than a sample"
            held = f": its registers have {widths.accumulator_bits}, and a shift takes it out" if widths else ""
            yield f"Stage {number}'s sums have {growth}{held}."
    if design.tap_bits:
        width, inner_bits = design.datapath.sample_bits, design.datapath.inner_bits
        between = f" (up to {inner_bits} between stages)" if inner_bits != width else ""
        yield f"Shifts and sums are in bits, for {width}-bit samples{between}."


def _drawn(design: Design) -> list[str]:
    """Draw paths in parallel, one to a line, with each stage as its number. A series needs no drawing."""
    terms = terms_of(design.chain)

    def path(term: Term) -> list[str]:
        before = [*path(terms[term.source - 1][0]), f"[{term.source}]"] if term.source else []
        return before + [f"delay {term.delay:,}"] * bool(term.delay)

    paths = [f"-> {' -> '.join(path(term))} " for term in design.output]
    if len(paths) == 1:
        return []
    width = max(map(len, paths))
    first, *others = (
        f"+{drawn:-<{width}}-> ({'+' if term.sign > 0 else '-'})"
        for drawn, term in zip(paths, design.output, strict=True)
    )
    return [f"input -{first} -> output", *(f"       {each}" for each in others)]


def _beside_one_filter(design: Design, one_filter: Alternative) -> str:
    if len(design.stages) == 1:
        return "No cascade was found that is cheaper than one filter, so it has one stage."
    taps, (memory, delay) = f"{one_filter.taps:,} taps", estimated_size(design.spec, one_filter)
    if design.spec.resample:
        taps = f"{one_filter.multiplies_per_input:.4g} multiplies ({taps})"
    is_linear_cascade = design.spec.cascade and not design.group_delay
    delays = f", and delays by {delay:,.0f} samples" if is_linear_cascade else ""
    return f"One stage takes about {taps} and {_roughly(memory)} bytes{delays}."


def _roughly(estimate: float) -> str:
    return f"{float(f'{estimate:.2g}'):,.0f}"


def plan_table(title: str, spec: Spec, plans: Sequence[Alternative], *more: Statement) -> Section:
    """Tabulate plans with their multiplies, and with estimates of their bytes and of their delay in input samples."""
    rows = []
    for plan in plans:
        multiplies = f"{'about ' if plan.estimated else ''}{plan.multiplies_per_input:.4g}"
        rows.append(row(plan_in_words(plan), multiplies, *map(_roughly, estimated_size(spec, plan))))
    return table([*rows, *more], title, ">multiplies", ">bytes", ">delay")


def plan_in_words(plan: Alternative) -> str:
    """Give a plan's stages with the taps of each; or for a long cascade, just their count."""
    factors, kinds, lengths, spreads = zip(*plan.stages, strict=True)
    sizes = list(map(_size, kinds, lengths))
    if set(factors) != {(1, 1)} or plan.phases:
        return ", ".join(f"{factor} ({size})" for factor, size in zip(factors, sizes, strict=True))
    if len(sizes) > _MOST_LISTED:
        return f"{_TOPOLOGIES[plan.topology]}{len(sizes)} stages, spread up to {max(spreads)}"
    spread = f", spread by {', '.join(map(str, spreads))}" if max(spreads) > 1 else " in one stage" * (len(sizes) == 1)
    return f"{_TOPOLOGIES[plan.topology]}{' + '.join(sizes)}{spread}"


def _size(kind: str, length: int) -> str:
    return {"fir": f"{length}", "cic": "CIC"}.get(kind, f"{_KINDS[kind]} {length}")
