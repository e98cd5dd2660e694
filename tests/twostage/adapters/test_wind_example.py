"""The notebook of examples/wind, cell by cell."""

import json
import re
from contextlib import suppress

import matplotlib
import pytest

pytest.importorskip("pypsa")


def cells(root):
    notebook = json.loads((root / "examples" / "wind" / "wind.ipynb").read_text())
    return [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]


@pytest.mark.filterwarnings("ignore:.*non-interactive")
def test_the_notebook_runs_and_shows_the_decisions_that_it_makes(root, monkeypatch):
    monkeypatch.syspath_prepend(root / "examples" / "wind")
    matplotlib.use("agg")
    made = {}
    for cell in cells(root):
        exec("".join(cell["source"]), made)
    made["plt"].close("all")
    with suppress(AttributeError):
        made["wind"].pypsa.options.reset_option("api.legacy_string_dtype")

    assert made["certificate"].certified and made["earned"].certified
    assert not made["withheld"].certified
    assert made["withheld"].independence.suggested.every == 3
    assert made["verdict"].interval.low > 0.01
    assert (
        made["network"].generators.p_nom_opt["gas"] == made["certificate"].x["Generator-p_nom[gas]"]
    )
    shown = [float(number) for number in re.findall(r"\d+\.\d+", json.dumps(cells(root)))]
    for name in ("certificate", "withheld", "earned"):
        assert pytest.approx(made[name].x["Generator-p_nom[gas]"], rel=1e-4) in shown


def test_the_manual_shows_the_notebooks_own_lines(root):
    code = "\n".join("".join(cell["source"]) for cell in cells(root)).splitlines()
    blocks = re.findall(r"```py\n(.*?)```", (root / "docs/guides/pypsa.md").read_text(), re.DOTALL)
    assert blocks and [line for line in "".join(blocks).splitlines() if line not in code] == []
