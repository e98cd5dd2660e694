"""The wind example: its notebook cell by cell, and its command on real weather."""

import json
import re
import runpy
import shlex
from contextlib import suppress

import matplotlib
import pytest
from typer.testing import CliRunner

from planner.cli.app import build_app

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

    certificate = made["certificate"]
    assert certificate.certified and certificate.to_dict()["periods"]["count"] >= 7
    assert made["verdict"].violation > 0.05
    assert made["network"].generators.p_nom_opt["gas"] == certificate.x["Generator-p_nom[gas]"]
    shown = [float(number) for number in re.findall(r"\d+\.\d+", json.dumps(cells(root)))]
    # A path's decisions are only near the cheapest, and depend a little on the solver.
    assert pytest.approx(certificate.x["Generator-p_nom[gas]"], rel=0.05) in shown


def test_the_british_file_earns_a_certificate_and_its_report(shared, root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wind = runpy.run_path(str(root / "examples" / "wind" / "wind.py"))
    wind["network"]().export_to_netcdf("day.nc")
    with suppress(AttributeError):
        wind["pypsa"].options.reset_option("api.legacy_string_dtype")
    (tmp_path / "britain.csv").symlink_to(shared / "series" / "uk_demand_wind_hourly.csv")
    words = shlex.split(
        "certify day.nc --data britain.csv --column demand_gw=town --column wind_cf=wind "
        "--period year --eps 5% --report plan.html --json"
    )
    answer = json.loads(CliRunner().invoke(build_app(words[:1]), words).stdout)
    assert answer["certified"] and answer["eps"] == 0.05 and answer["periods"]["tested"] >= 6
    assert "2015" in (tmp_path / "plan.html").read_text()


def test_the_manual_shows_the_notebooks_own_lines(root):
    code = "\n".join("".join(cell["source"]) for cell in cells(root)).splitlines()
    blocks = re.findall(r"```py\n(.*?)```", (root / "docs/guides/pypsa.md").read_text(), re.DOTALL)
    assert blocks and [line for line in "".join(blocks).splitlines() if line not in code] == []
