import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from twostage.base.errors import InputError
from twostage.formats.smps import write_smps
from twostage.models.builders.arrays import build_model
from twostage.models.model import Model
from twostage.scenarios.laws.distributions import Discrete
from twostage.sources import load_model

pytestmark = pytest.mark.filterwarnings("ignore::twostage.InputWarning")

# Eighths add and subtract without rounding, so the comparison can be exact.
NUMBERS = st.integers(-40, 40).map(lambda count: count / 8)
BOUNDS = st.sampled_from([(0, None), (None, None), (None, -1), (2, 2), (-1.5, 4), (0, 1)])


@st.composite
def models(draw):
    n1, n2, m1, m2 = (draw(st.integers(least, 3)) for least in (1, 0, 0, 1))

    def some(strategy, count):
        return draw(st.lists(strategy, min_size=count, max_size=count))

    def numbers(*shape):
        return np.reshape(some(NUMBERS, int(np.prod(shape))), shape)

    x, y, rows = ["x", "RHS", "$x"][:n1], ["UP", "BL", "y*"][:n2], ["r", "$r", "7"][:m2]
    places = [*rows, *(f"{column}:{row}" for column in x + y for row in rows)]
    places += [f"{column}:{what}" for column in y for what in ("objective", "UPPER")]
    chosen = draw(st.lists(st.sampled_from(places), min_size=1, max_size=4, unique=True))
    blocks = [tuple(block) for block in (chosen[:2], chosen[2:]) if block]
    senses = st.sampled_from([">=", "<=", "="])
    return build_model(
        c=numbers(n1),
        q=numbers(n2),
        T=numbers(m2, n1),
        W=numbers(m2, n2),
        h=numbers(m2),
        A=numbers(m1, n1),
        b=numbers(m1),
        sense=some(senses, m2),
        first_sense=some(senses, m1),
        x_bounds=some(BOUNDS, n1),
        y_bounds=some(BOUNDS, n2),
        x_integer=some(st.booleans(), n1),
        y_integer=some(st.booleans(), n2),
        x_names=x,
        y_names=y,
        row_names=rows,
        random={block: Discrete(numbers(2, len(block)), [0.25, 0.75]) for block in blocks},
        maximise=draw(st.booleans()),
        constant=draw(NUMBERS),
    )


def written_out(model):
    """Every number of every scenario, whatever the order of the random components."""
    scenarios, probabilities = model.distribution.table()
    first, second = model.first, model.second
    shift = model.shift.at(scenarios)
    return [
        (model.sign, model.constant, first.columns, second.columns, first.rows, second.rows),
        *(
            getattr(part, name)
            for part in (first, second)
            for name in ("lower", "upper", "integer")
        ),
        *(first.cost, first.matrix.toarray(), first.row_lower, first.row_upper),
        *(second.row_lower + shift, second.row_upper + shift, probabilities),
        *(
            (part.row, part.column, part.at(scenarios))
            for part in (model.technology, model.recourse, model.cost)
        ),
    ]


@settings(max_examples=30)
@given(models())
def test_a_model_written_out_and_read_back_is_the_same(model):
    with tempfile.TemporaryDirectory() as folder:
        read_back = load_model(write_smps(model, folder))
    np.testing.assert_equal(written_out(read_back), written_out(model))


def test_ranges_survive_and_nothing_is_overwritten(smps, tmp_path):
    model = smps(edits={" G D2": " L D2", "BOUNDS": "RANGES\n R D1 2 D2 3\nBOUNDS"})
    path = write_smps(model, tmp_path / "out")
    assert load_model(path).fingerprint == model.fingerprint
    with pytest.raises(InputError, match="already exists"):
        write_smps(model, tmp_path / "out")


def test_a_continuous_law_is_not_written(root, tmp_path):
    with pytest.raises(InputError, match="only a finite distribution"):
        write_smps(load_model(root / "examples" / "power"), tmp_path)


SCRAPS = b"""nan inf -1e30 1e999 0 -1 $ * : , ; " <= [ RHS ENDATA ROWS RANGES BL SC UP FR N 'MARKER'
EXPLICIT NORMAL ADD end bounds free probability \xff\xfe \x1f\x8b PK\x03\x04""".split()
DAMAGE = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.sampled_from([0, 1, 2, 5, 20, 10**6]),
        st.sampled_from([b"", b" ", b"\n", *SCRAPS]) | st.binary(max_size=3),
    ),
    min_size=1,
    max_size=3,
)
STOCH = """\
STOCH TINY
INDEP UNIFORM ADD
 Y COST 1 TWO 2
BLOCKS DISCRETE MULTIPLY
 BL B TWO 1
 UP BND Y 2
SCENARIOS DISCRETE
 SC A ROOT 0.5 TWO
 RHS D1 1 D2 2
 SC B A 0.5 TWO
 X D1 3
ENDATA
"""
CSV = 'Title\n,day,need_early,pool,probability\n0,Mon,"1,200.5",2,0.5\n1,Tue,3,4e0,50%\n'


@pytest.mark.parametrize("victim", ["m.cor", "m.tim", "m.sto", "m.lp", "m.csv"])
@settings(max_examples=50)
@given(damage=DAMAGE)
def test_a_damaged_file_gives_a_model_or_an_input_error(root, tiny, victim, damage):
    lp = (root / "examples" / "staffing" / "staffing.lp").read_text()
    texts = {"m.cor": tiny["cor"], "m.tim": tiny["tim"], "m.sto": STOCH, "m.lp": lp, "m.csv": CSV}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, text in texts.items():
            content = text.encode()
            for share, length, scrap in damage if file == victim else ():
                at = int(share * len(content))
                content = content[:at] + scrap + content[at + length :]
            (folder / file).write_bytes(content)
        try:
            if victim in ("m.lp", "m.csv"):
                outcome = load_model(folder / "m.lp", first_stage="hire_*", data=folder / "m.csv")
            else:
                outcome = load_model(folder)
        except InputError as error:
            outcome = error
    assert isinstance(outcome, Model) or str(outcome).endswith((".", "?", "`"))
