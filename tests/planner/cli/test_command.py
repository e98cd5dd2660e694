import json
import os
import re
import shlex
import sys
from itertools import chain
from types import SimpleNamespace

import pytest
import typer
from typer.testing import CliRunner

from planner.cli import model_flags
from planner.cli.app import build_app

LP = "--n1 10 --n2 100 --m1 10 --m2 120"
SMALL = "trp:n=3,m=3"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(line, code=0):
        words = shlex.split(line)
        result = CliRunner().invoke(build_app(words[:1]), words)
        assert result.exit_code == code, result.output
        if "--json" in words:
            return json.loads(result.stdout, parse_constant=lambda name: pytest.fail(name))
        return " ".join((result.stderr if code > 1 else result.stdout).split())

    return invoke


def test_bound_gives_whichever_is_left_out(run):
    assert run(f"bound theorem-3 {LP} --eps 1% --beta 1/20 --json")["samples"] == 242_233
    assert run(f"bound two-stage-lp {LP} --samples 1000 --beta 0.05 --json")[
        "eps"
    ] == pytest.approx(0.9095999)
    assert "vacuous" in run(f"bound two-stage-lp {LP} --samples 1000 --eps 0.01")


def test_each_verb_has_the_keys_that_scripts_depend_on(run):
    check = f"check {SMALL} --samples 1e2 --decision"
    expected = {
        f"size {SMALL}": "bounds not_applicable recommended",
        f"info {SMALL}": "n1 n2 m1 m2 random_entries scenarios",
        f"solve {SMALL} --samples 20 --out x.json": "status objective x samples seed",
        f"{check} x.json": "samples failures violation upper interval",
        f"certify {SMALL} --eps 10% --out c.json": "certified x eps beta method scenarios_used",
        f"{check} c.json --lower-bound --bound-samples 5": "cost conflicts",
        "explain --latex": "bounds",
    }
    for line, keys in expected.items():
        assert set(keys.split()) <= run(f"{line} --json").keys(), line
        assert run(line)


def test_the_recommended_command_runs_as_printed(run, root):
    folder = root / "examples" / "staffing"
    model = f"{folder}/staffing.lp --first-stage 'hire_*' --data {folder}/history.csv"
    best = run(f"size {model} --eps 20% --json")["recommended"]
    assert best["samples"] in run(best["command"].removeprefix("saaplan ") + " --json").values()


def test_explain_states_the_misprint_and_the_formula(run):
    text = run("explain padded-product --latex")
    assert "misprint" in text and r"\lceil" in text


@pytest.mark.parametrize(
    ("line", "start"),
    [
        (f"bound two-stage-lp {LP} --eps 1% --beta 5% --plot p.png", b"\x89PNG"),
        (f"size {LP} --plot p.pdf", b"%PDF"),
        (f"size {LP} --sweep n1=1..100 --plot p.svg", b"<?xml"),
    ],
)
def test_plots_are_written_in_the_format_of_their_ending(run, tmp_path, line, start):
    run(line)
    assert next(tmp_path.glob("p.*")).read_bytes().startswith(start)


def test_a_sweep_gives_each_values_answer(run):
    rows = run("bound holdout --failures 0 --beta 5% --sweep eps=1%,10% --json")["rows"]
    assert [(row["value"], row["samples"]) for row in rows] == [(0.01, 299), (0.1, 29)]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"bound two-stage-lp {LP} --eps 2 --beta 0.05", "eps"),
        ("bound two-stage-lp --n1 1 --n2 5 --m1 1 --m2 5 --eps 1% --beta 5%", "m2"),
        ("size --n1 1 --n2 0 --m1 1 --m2 5", "n2"),
        ("bound two-stage-lp --n1 1 --eps 1% --beta 5%", "n2"),
        ("bound two-stage-pl --eps 1% --beta 5%", "two-stage-lp"),
        ("size", "MODEL"),
        ("size trp --sweep n9=1,2", "--sweep"),
        ("size trp --plot p.gif", "png"),
        ("info nowhere.lp", "nowhere.lp"),
        ("solve trp --samples 1.5", "whole number"),
        ("solve trp --samples 5 --pad mixed", "--gamma"),
        ("check trp --decision nowhere.json --samples 5", "nowhere.json"),
        ("compare trp --out o", "--samples"),
        ("compare trp --samples 5 --replications 999999999 --out o", "limit"),
        ("certify trp --objective-samples 50 --max-scenarios 10", "--max-scenarios"),
        ("reproduce table9 --out o", "table1"),
        ("plot .", "no study"),
    ],
)
def test_bad_input_exits_2_and_names_the_cause(run, line, cause):
    assert cause in run(line, 2)


def test_exact_on_a_huge_distribution_is_refused(run, shared):
    assert "1.02e70" in run(f"solve {shared}/smps/ssn --exact", 2)


def write_model(folder, **changes):
    settings = {
        "c": [1],
        "q": [1],
        "T": [[1]],
        "W": [[1]],
        "h": [0],
        "random": [[1.0], [2.0]],
        "entries": ["r0"],
    } | changes
    lines = ["from saaplan import build_model", "print('noise')", "def model():"]
    (folder / "m.py").write_text("\n".join([*lines, f"    return build_model(**{settings!r})"]))


@pytest.mark.parametrize(
    ("changes", "status"),
    [({"x_bounds": (0, 0), "y_bounds": (0, 0.5)}, "infeasible"), ({"c": [-1]}, "unbounded")],
)
def test_no_solution_exits_1_and_says_which(run, tmp_path, changes, status):
    write_model(tmp_path, **changes)
    assert run("solve m.py:model --exact --json", 1)["status"] == status
    assert status in run("compare m.py:model --samples 1 --replications 2 --out o", 1)


def test_a_solver_failure_exits_3(run):
    assert "Raise --time-limit" in run("solve trp --samples 50 --time-limit 1e-9", 3)


def test_not_certified_and_not_reliable_exit_1(run):
    assert not run(f"certify {SMALL} --max-scenarios 60 --out c.json --json", 1)["certified"]
    assert run(f"check {SMALL} --decision c.json --worst-case --json", 1)["worst_case"]["scenario"]


def test_another_result_is_not_overwritten_silently(run):
    run(f"solve {SMALL} --samples 5 --out x.json")
    assert "--force" in run(f"solve {SMALL} --samples 6 --out x.json", 2)
    run(f"solve {SMALL} --samples 6 --out x.json --force")


def test_names_are_shown_as_text(run, tmp_path):
    write_model(tmp_path, x_names=["[/red]\x1b[2J"])
    assert r"[/red]\x1b[2J" in run("solve m.py:model --exact")


@pytest.mark.parametrize(
    ("line", "code", "cause"),
    [
        ("info nowhere.lp --json", 2, "nowhere.lp"),
        ("solve trp --json", 2, "--samples"),
        ("solve trp --seed one --json", 2, "--seed"),
        ("solve trp --sample 5 --json", 2, "--sample"),
        ("solve --json", 2, "MODEL"),
        ("slove trp --json", 2, "slove"),
        ("--json", 2, "--json"),
        ("solve trp --samples 50 --time-limit 1e-9 --json", 3, "time"),
    ],
)
def test_a_failure_is_one_json_object_too(run, line, code, cause):
    assert cause in run(line, code)["error"]


def test_a_result_that_cannot_be_saved_is_printed_with_the_error(run, tmp_path):
    run(f"solve {SMALL} --samples 5 --out x.json")
    edited = json.loads((tmp_path / "x.json").read_text()) | {"objective": 0}
    (tmp_path / "x.json").write_text(json.dumps(edited))
    answer = run(f"solve {SMALL} --samples 5 --out x.json --json", 2)
    assert answer["x"] and "--force" in answer["error"]


@pytest.mark.parametrize("verb", ["solve --samples 50", "certify"])
@pytest.mark.parametrize("out", ["notes.txt", "notes.txt/x.json", "."])
def test_an_occupied_or_unwritable_output_is_refused_before_the_work(run, tmp_path, verb, out):
    (tmp_path / "notes.txt").write_text("mine")
    # Had the work begun, it would have run out of time, with exit 3.
    assert out in run(f"{verb} trp --time-limit 1e-9 --out {out}", 2)
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_the_same_command_may_write_its_result_again(run, tmp_path):
    line = f"solve {SMALL} --samples 5 --out x.json --json"
    answer = run(line)
    assert run(line) == answer
    fewer_keys = {key: value for key, value in answer.items() if key != "basic"}
    (tmp_path / "x.json").write_text(json.dumps(fewer_keys))
    assert run(line) == json.loads((tmp_path / "x.json").read_text())


def test_a_number_of_thousands_of_digits_is_bad_input(run, tmp_path):
    for digits in (400, 5000):
        write_model(tmp_path, x_names=["a"])
        (tmp_path / "x.json").write_text(f'{{"x": {{"a": {"9" * digits}}}}}')
        assert "x.json" in run("check m.py:model --exact --decision x.json", 2)


def test_a_lack_of_memory_gives_the_cause_and_what_to_try(run, monkeypatch):
    monkeypatch.setattr(model_flags, "load", lambda *_, **__: bytearray(2**60))
    text = run("solve trp --samples 5 --method extensive", 3)
    assert "memory ran out" in text and "--method benders" in text and "fewer --samples" in text


def test_a_pattern_is_not_expanded_as_file_names_on_windows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "hold_on").touch()
    command = typer.main.get_command(build_app(["explain"]))
    monkeypatch.setattr(sys, "argv", ["saaplan", "explain", "hold*", "--json"])
    # Only the parser is to see Windows: pathlib would refuse to work.
    monkeypatch.setattr(typer.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    with pytest.raises(SystemExit):
        command.main()
    assert "hold*" in json.loads(capsys.readouterr().out)["error"]


def test_an_answer_opens_with_its_verdict(run):
    line = f"solve {SMALL} --samples 5"
    assert run(line).startswith(run(f"{line} --json")["message"])


@pytest.mark.parametrize("verb", ["size", "solve", "check", "certify", "frontier", "compare"])
def test_long_help_shows_every_flag_once_in_short_groups(verb):
    app = build_app([verb])
    text = CliRunner().invoke(app, [verb, "--help"]).stdout
    groups = dict(re.findall(r"^(\w[\w ]+):\n((?:  .*\n)+)", text, re.MULTILINE))
    listed = {
        title: re.findall(r"^  (--[\w-]+)", body, re.MULTILINE) for title, body in groups.items()
    }
    flags = [each.opts[0] for each in typer.main.get_command(app).commands[verb].params[1:]]
    assert sorted(chain(*listed.values())) == sorted([*flags, "--help"])
    assert "--data" in listed["Reading data"] and len(listed["Options"]) <= 12
