from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from twostage.base.report import Report, Table, number, number_down, number_up, span


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (7.515999999999998, "7.516"),
        (1234567.89, "1,234,568"),
        (-999.96, "-1,000"),
        (100.0, "100"),
        (-0.0, "0"),
        (0.000123456, "0.0001235"),
        (1.23456e-9, "1.235e-9"),
        (1e30, "1e+30"),
        (float("inf"), "inf"),
    ],
)
def test_a_number_has_four_digits_and_its_whole_part(value, text):
    assert number(value) == text


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_limits_round_outward(value):
    low, high = (Fraction(text(value).replace(",", "")) for text in (number_down, number_up))
    assert low <= Fraction(repr(value)) <= high
    assert high - low <= abs(Fraction(value)) / 999


def test_a_narrow_interval_keeps_the_digits_that_show_its_width():
    assert span(7.40123, 7.63123) == "7.401 to 7.632"
    assert span(225.6012, 225.6391) == "225.601 to 225.64"


def test_a_result_opens_with_its_verdict():
    class Result(Report):
        to_dict = dict

        def tables(self):
            return [Table((), [("a", "1")])]

        def sentence(self):
            return "Yes <b>.\n  saaplan size"

        def footnote(self):
            return "Mind."

    assert str(Result()) == "Yes <b>.\n  saaplan size\n\na  1\n\nMind."
    assert (
        Result()._repr_html_().startswith("<p>Yes &lt;b&gt;.</p><pre>  saaplan size</pre><table>")
    )
