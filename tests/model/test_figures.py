"""How numbers are printed."""

from remezcli.model.figures import percent


def test_a_wide_miss_is_printed_without_an_exponent():
    assert [percent(0.06564), percent(19.1), percent(-0.5, "+"), percent(1, "+")] == [
        "6.56%",
        "1,910%",
        "-50%",
        "+100%",
    ]
