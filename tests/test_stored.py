"""Files that released versions wrote: tests/stored/v1 by commit dfd2761, and f0bd7e9 by that."""

import json
import shutil
from pathlib import Path

import pytest

import planner
from twostage import load_model

V1 = Path(__file__).parent / "stored" / "v1"
F0BD7E9 = V1.with_name("f0bd7e9")
SOURCES = {
    "trp": ("trp:n=2,m=2", {}),
    "factors": ("trp:n=2,m=2,factors=2", {}),
    "composed": (f"{V1}/composed.py:model", {}),
    "laws": (f"{V1}/composed.py:laws", {}),
    "history": (V1 / "shop.lp", {"first_stage": "build", "data": V1 / "rows.csv"}),
    "power": (V1.parents[2] / "examples" / "power", {}),
    ".": ("binomial", {}),
}
STUDY = {"test_samples": 100, "eps": "10%", "objective_samples": 10}

pytestmark = pytest.mark.filterwarnings("ignore::twostage.InputWarning")


def model_of(case):
    source, reading = SOURCES[case]
    return load_model(source, **reading)


@pytest.mark.parametrize("name", ["decision.json", "certificate.json"])
@pytest.mark.parametrize("case", SOURCES)
def test_a_stored_decision_opens_and_matches_its_model(case, name):
    model, stored = model_of(case), json.loads((V1 / case / name).read_text())
    assert model.fingerprint == stored["fingerprint"]
    assert planner.check(model, V1 / case / name, 20).x == stored["x"]


@pytest.mark.parametrize("case", SOURCES)
def test_a_stored_study_resumes_with_the_draws_that_it_began_with(case, tmp_path):
    folder = shutil.copytree(V1 / case / "study", tmp_path / "study")
    kept, lost = (json.loads((folder / "runs" / f"N5-g0-r{k}.json").read_text()) for k in (0, 1))
    (folder / "runs" / "N5-g0-r1.json").unlink()
    settings = {} if case == "." else STUDY
    again = planner.compare(model_of(case), [5], replications=2, out=folder, **settings)
    assert again.resumed_runs == 1
    assert again.runs[0]["x"] == kept["x"]
    assert again.runs[1]["objective"] == pytest.approx(lost["objective"], rel=1e-6)
    assert again.runs[1]["failures"] == lost["failures"]


def test_a_stored_study_is_redrawn(tmp_path):
    folder = shutil.copytree(V1 / "study", tmp_path / "study")
    assert [run["replication"] for run in planner.redraw(folder).runs] == [0, 1]


def test_a_samplers_fingerprint_stays_the_same():
    model = load_model(f"{V1}/sampled.py:model")
    assert model.fingerprint == (V1 / "sampled.fingerprint").read_text().strip()


@pytest.fixture(params=["trp", "history"])
def released(request, tmp_path):
    """A model, and a copy of what commit f0bd7e9 wrote for it."""
    model = model_of("trp")
    if request.param == "history":
        model = load_model(V1 / "shop.lp", first_stage="build", data=F0BD7E9 / "days.csv")
    return model, shutil.copytree(F0BD7E9 / request.param, tmp_path / "stored")


@pytest.mark.parametrize("name", ["decision.json", "certificate.json", "cheapest.json"])
def test_later_decisions_open_and_match_their_model(released, name):
    model, folder = released
    stored = json.loads((folder / name).read_text())
    assert model.fingerprint == stored["fingerprint"]
    assert planner.check(model, folder / name, 20).x == stored["x"]


def test_a_later_study_is_found_done(released):
    model, folder = released
    assert (
        planner.compare(model, [5], replications=2, out=folder / "study", **STUDY).resumed_runs == 2
    )


def test_a_stored_frontier_is_known_as_its_own_run_and_keeps_every_key(released):
    model, folder = released
    record = folder / "frontier" / "frontier.json"
    old = json.loads(record.read_text())
    assert planner.check(model, old["points"][0], 20).x == old["points"][0]["x"]
    planner.frontier(model, eps="10%", points=3, out=record.parent)
    new = json.loads(record.read_text())
    assert new["run"] == old["run"]
    assert old.keys() <= new.keys()
    assert old["points"][0].keys() <= new["points"][0].keys()
