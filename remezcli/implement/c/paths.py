"""The C for the stage in which paths in parallel meet."""

from collections.abc import Sequence

from remezcli.implement.c.arithmetic import Arithmetic, stored_type
from remezcli.implement.c.stage import Field, Site, StageCode
from remezcli.implement.c.text import block, times
from remezcli.implement.datapath import RunningStage, SampleWord
from remezcli.implement.parts import term_in_words


def sum_code(stage: RunningStage, site: Site, arithmetic: Arithmetic, words: Sequence[SampleWord]) -> StageCode:
    """Add the signals, each from a buffer of its own. `words` has every signal's, if they are integers."""
    fields, total = [], arithmetic.empty_sum if stage.widths else ""
    for place, term in enumerate(stage.stage.inputs or (), 1):
        value, c_type = f"{site.state}.path{place}[n]", arithmetic.sample
        if stage.widths:
            word = words[term.source]
            c_type, scale = stored_type(word.bits), 1 << (stage.widths.input.frac_bits - word.frac_bits)
            value = times(f"({arithmetic.sum}){value}", site.factor(f"PATH{place}_SCALE", scale, "to the finest LSB"))
        fields.append(Field(c_type, f"path{place}", term_in_words(term._replace(sign=1)), (site.block,)))
        total += f" {'+' if term.sign > 0 else '-'} {value}"
    step = [
        f"const {arithmetic.sum} sum = {total.removeprefix(' + ').strip()};",
        f"output[{site.output_at('n')}] = {arithmetic.result('sum')};",
    ]
    body = [*block("for (size_t n = 0; n < count; n++)", step), "written = count;"]
    return StageCode(arithmetic.sample, "", fields, [], body, "Its one tap is 1.")
