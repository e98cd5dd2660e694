from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import saaplan
from twostage.base.arguments import as_flags
from twostage.base.files.storage import FilePath
from twostage.base.signatures import checked, require_type


@pytest.mark.parametrize(
    ("python", "command"),
    [
        ("give `samples=` or `exact=True`.", "give --samples or --exact."),
        ('`method="split"`, `time_limit=7`', "--method split, --time-limit 7"),
        ("`overwrite=True`, `certify_point=False`", "--force, --no-certify-point"),
        ('`first_stage="build_*"`', '--first-stage "build_*"'),
        ("`samples=[10, 20]`", "--samples 10,20"),
        ("`skip_columns=['a', 'b, c']`", "--skip-column a --skip-column 'b, c'"),
        ('`growth={"load": "2%", "bus *": 0.01}`', "--growth load=2% --growth 'bus *=0.01'"),
        ('`period="year"`, `year_starts="July"`', "--period year, --year-starts July"),
        ("`unmet=['shed*']`, `max_unmet=2.5`", "--unmet 'shed*', --max-unmet 2.5"),
        ('`missing=-999`, `dispersion="none"`', "--missing -999, --dispersion none"),
        ("x=1 and `certify`", "x=1 and `certify`"),
    ],
)
def test_arguments_are_respelt_as_flags(python, command):
    assert as_flags(python) == command


def test_an_argument_without_a_flag_keeps_its_spelling():
    assert as_flags("`random=` and `seed=`", {"--seed"}) == "`random=` and --seed"


@pytest.mark.parametrize(
    ("value", "kind", "fitted"),
    [
        (1e4, int | None, 10_000),
        (np.int64(3), int, 3),
        (np.True_, bool, True),
        (None, bool, False),
        (None, bool | None, None),
        (Fraction(1, 2), float, 0.5),
        (Fraction(1, 3), float | Fraction, Fraction(1, 3)),
        (10**30 + 1, float | int, 10**30 + 1),
        (np.array([1, 2]), Sequence[int], [1, 2]),
        ("ab", str | Sequence[str], "ab"),
        (Path("a"), FilePath, Path("a")),
    ],
)
def test_a_value_arrives_as_the_type_that_is_annotated(value, kind, fitted):
    assert repr(require_type(value, kind, "x")) == repr(fitted)


@pytest.mark.parametrize(
    ("value", "kind", "message"),
    [
        (1.5, int | None, "`x=` must be a whole number or None; got 1.5."),
        (True, int, "whole number"),
        (np.nan, int, "whole number"),
        ("no", bool, "True or False"),
        (10**400, float, "a number"),
        ("ab", Sequence[str], "a list"),
        ([1, "2"], Sequence[int], "a list"),
        ("trp", "Model | None", "load_model"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_value_of_another_type_is_refused(value, kind, message):
    with pytest.raises(saaplan.InputError, match=message):
        require_type(value, kind, "x")


def test_a_misspelt_argument_is_an_input_error_and_a_type_error():
    with pytest.raises(saaplan.InputError, match="Did you mean 'samples'") as caught:
        checked(lambda samples=1: samples)(sample=2)
    assert isinstance(caught.value, TypeError)
