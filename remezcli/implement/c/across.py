"""Helium's kernel for floats where windows are one sample apart. A vector holds four neighbouring outputs.

It needs no sum across a vector, which Helium lacks for floats, and its taps stay out of the eight vector registers.
"""

from remezcli.implement.c.helpers import Helpers
from remezcli.implement.c.kernels import EACH_LANE, unrolled
from remezcli.implement.c.text import block
from remezcli.implement.c.vectors import HELIUM_FLOAT

LANES = 16  # four vectors of sums, and four of samples
SPARE = 3  # the samples past a lone window that are read for outputs which are then dropped
_MOST_STEP = 24
_EACH_VECTOR = "NAME_UNROLLED_FOR(v, vectors)"


def across_kernel(helpers: Helpers) -> str:
    """Offer it, and give its name."""
    test = HELIUM_FLOAT.test(helpers)
    each = [
        "held[v] = v < kept ? held[v + 1] : vld1q_f32(window + 4 * v);",
        "parts[v] = vfmaq_n_f32(parts[v], held[v], tap);",
        'NAME_PIN(parts[v], "+w");',
    ]
    step = helpers.define(
        "Add one tap's products to each vector of outputs. The first kept of those take over the next one's samples.",
        "void name_dot_tap",
        "\n    float32x4_t *parts, float32x4_t *held, float tap, const float *window, size_t vectors, size_t kept",
        ['NAME_PIN(tap, "+r");', *block(_EACH_VECTOR, each)],
        test,
    )
    term = ['NAME_PIN(row, "+r");', 'NAME_PIN(samples, "+r");']
    term.append(f"{step}(parts, held, row[4 * k], samples + 4 * k, vectors, kept);")
    every_fourth = [
        "const float *row = taps + first, *samples = window + first;",
        *block("NAME_UNROLLED_FOR(v, kept)", ["held[v + 1] = vld1q_f32(samples + 4 * v);"]),
        *unrolled(term, ["row += {} * 4;", "samples += {} * 4;"], "count / 4"),
    ]
    last = [f"{step}(parts, held, taps[count - left + k], window + count - left + k, vectors, 0);"]
    body = [
        "const size_t vectors = (lanes + 3) / 4, kept = vectors - 1, left = count % 4;",
        f"const size_t unroll = count / 4 < {_MOST_STEP} ? count / 4 : {_MOST_STEP};",
        f"float32x4_t parts[{LANES // 4}], held[{LANES // 4}];",
        *block(_EACH_VECTOR, ["parts[v] = vdupq_n_f32(0);"]),
        *block("for (size_t first = 0; first < 4; first++)", every_fourth),
        *block("NAME_UNROLLED_FOR(k, left)", last),
        *block(EACH_LANE, ["sums[lane] = parts[lane / 4][lane % 4];"]),
    ]
    comment = (
        "Set each lane's sum to that of count products, 4 or more, for windows one sample apart. Taps that "
        "are four apart meet the same vectors of samples, so it takes every fourth tap at a time."
    )
    parameters = "\n    float *sums, const float *taps, const float *window, size_t count, size_t lanes"
    return helpers.define(comment, "void name_dot_across", parameters, body, test)
