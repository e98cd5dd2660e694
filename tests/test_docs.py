"""Examples in the manual. Blocks marked python or sh are run; the long ones, shell, are parsed."""

import doctest
import re
import shlex
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

import saaplan
from planner.cli.app import build_app

ROOT = Path(__file__).parent.parent
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/*/*.md"), *ROOT.glob("examples/*/README.md")])
# What these show as output is held to the letter. Three dots stand for what is left out.
FIRST_PAGES = [ROOT / "README.md", *ROOT.glob("docs/tutorial/*.md")]


def blocks(page, kind):
    return re.findall(rf"^```{kind}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def commands(page, kind):
    text = "".join(blocks(page, kind))
    for name, value in re.findall(r'^(\w+)="(.*)"$', text, re.MULTILINE):
        text = text.replace(f"${name}", value)
    return [shlex.split(line)[1:] for line in text.splitlines() if line.startswith("saaplan ")]


@pytest.mark.filterwarnings("ignore::saaplan.InputWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_examples_run_and_links_lead_somewhere(page, beside_examples, capsys):
    printed = ""
    for code in blocks(page, "python"):
        if code.startswith(">>>"):
            session = doctest.DocTestParser().get_doctest(code, {}, page.name, None, 0)
            assert not doctest.DocTestRunner().run(session).failed
        else:
            exec(code, {})
    for words in commands(page, "sh"):
        result = CliRunner().invoke(build_app(words[:1]), words)
        assert result.exit_code == 0, result.output
        printed += result.stdout
    if page in FIRST_PAGES:
        printed = " ".join((printed + capsys.readouterr().out).split())
        for excerpt in "...".join(blocks(page, "text")).split("..."):
            assert " ".join(excerpt.split()) in printed
    for verb, *words in commands(page, "shell"):
        assert typer.main.get_command(build_app([verb])).commands[verb].make_context(verb, words)
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_manual_imports_saaplan_alone(page):
    assert not re.findall(
        r"(?:import|from) (?:bounds|planner|twostage)\b", "".join(blocks(page, "python"))
    )


def test_every_page_verb_and_public_name_is_listed():
    def unlisted(page, texts):
        return [text for text in texts if text not in (ROOT / page).read_text()]

    verbs = typer.main.get_command(build_app()).commands
    assert not unlisted("docs/reference/command.md", (f"| `{verb} " for verb in verbs))
    assert not unlisted("docs/reference/python.md", (f"`{name}`" for name in saaplan.__all__))
    assert verbs.keys() <= set(saaplan.__all__)
