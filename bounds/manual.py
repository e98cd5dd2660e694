"""The pages docs/reference/bounds.md and docs/theory/misprints.md, written from the definitions."""

from bounds.numerics.binomial import LARGEST_COUNT
from bounds.numerics.rounding import MOST_DIGITS, describe
from bounds.questions.lookup import evaluate
from bounds.statements.bound import Bound
from bounds.statements.misprints import MISPRINTS
from bounds.statements.parameters import MOST_SAMPLES, PARAMETERS
from bounds.theorems.catalogue import BOUNDS
from bounds.theorems.chen_luedtke import PAPER

_INTRODUCTION = """\
The violation V of a decision is the probability that a new scenario leaves it without a recourse.
A bound says that with N scenarios, the chance of getting a decision with V > ε is at most β. A
bound without ε is about V = 0, a *completely reliable* decision. Each holds for one procedure
only, and several do not hold for plain SAA."""

_NUMBERS = f"""\
## How numbers are read and rounded

- Inputs are exact. `0.01`, `1e-2`, `1%` and `1/100` are one number, a float stands for its
  shortest decimal, and a count may be written `1e9` or `2^100`.
- N is the smallest integer that satisfies the inequality. Interval arithmetic decides each
  comparison, at a rising precision, and fractions of up to a million bits decide ties. A
  comparison that is still open counts as failed, so N can only err upward.
- ε and β are rounded up, as doubles and in print. A β below the range of doubles is reported as
  5e-324, and `log10_beta` holds its value.
- A bound of 1 or more is *vacuous*: `beta` is then 1, and `log10_beta` that of the formula. If no
  ε below 1 will do, the answer is vacuous with `eps` = 1.
- In JSON, `log10_beta` is null for a bound of exactly 0. A parameter that has over 4,300 digits,
  or lies beyond the range of doubles, is a string.
- `closed_form_samples` accompanies an N that was solved for, where the paper has a closed form.

| Limit | Value |
|---|---|
| N | {describe(MOST_SAMPLES)} |
| Count in a binomial tail; the time grows with its square root | {LARGEST_COUNT:,} |
| Digits in a number given as text | {MOST_DIGITS:,} |"""

_CONFIRMATION = """\
## What the formulas rest on

`two-stage-cells` is proved under [Counting cells](../theory/cells.md), and `holdout-clustered`
under [Years as the independent unit](../theory/clustered.md). `chain`, `scenario-exact` and
`scenario-integer` are proved under
[Chains, integers and infeasible samples](../theory/proofs.md). The other bounds from the literature
are checked against separately computed values and python-flint, not against their papers.

## Rate functions

`rate_function(level, values, probabilities)` is Cramér's rate function of a discrete law, or of a
sample if the probabilities are left out. It never exceeds the true value, so it is safe as the
`rate` of `finite-ld`. `symbolic_rate_function(law)` gives it in SymPy for `"normal"`,
`"bernoulli"` and `"poisson"`."""

PAGES = {"bounds": "reference/bounds.md", "misprints": "theory/misprints.md"}


def bounds_page() -> str:
    """The text of docs/reference/bounds.md."""
    overview = [
        "| Bound | Parameters | Covers |",
        "|---|---|---|",
        *(f"| [`{b.name}`](#{b.name}) | {_keys(b)} | {b.covers} |" for b in BOUNDS),
    ]
    parameters = [
        "| Key | Letter | Meaning | Range |",
        "|---|---|---|---|",
        *(
            f"| `{key}` | ${each.letter}$ | {each.meaning} | {each.range} |"
            for key, each in PARAMETERS.items()
        ),
    ]
    return _page(
        "bounds",
        "# The bounds",
        _INTRODUCTION,
        _example(),
        "\n".join(overview),
        "## Parameters",
        "\n".join(parameters),
        _NUMBERS,
        "## Statements",
        *(_section(bound) for bound in BOUNDS),
        _CONFIRMATION,
    )


def misprints_page() -> str:
    """The text of docs/theory/misprints.md."""
    return _page(
        "misprints",
        "# Misprints in the paper",
        f"These are the places where saaplan departs from, or warns about, {PAPER}. "
        "`tests/bounds/statements/test_misprints.py` checks the first four.",
        *(
            f"## {number}. {each.title}\n\n{each.text}\n\nConcerns "
            + ", ".join(f"[`{name}`](../reference/bounds.md#{name})" for name in each.bounds)
            + "."
            for number, each in enumerate(MISPRINTS, 1)
        ),
    )


def _page(name: str, *parts: str) -> str:
    command = (
        f"python -X utf8 -c \"import bounds.manual as m; print(m.{name}_page(), end='')\""
        f" > docs/{PAGES[name]}"
    )
    footer = f"---\n\nThis page is generated. To regenerate it:\n\n```sh\n{command}\n```"
    return "\n\n".join([*parts, footer]) + "\n"


def _example() -> str:
    given = {"n1": 10, "n2": 100, "m1": 10, "m2": 120, "eps": "1%", "beta": "5%"}
    call = ", ".join(f"{key}={value!r}" for key, value in given.items())
    return (
        "Leave out one of `samples`, `eps` and `beta`, and `evaluate` finds it:\n\n"
        "```python\n>>> import saaplan\n"
        f">>> print(saaplan.evaluate('two-stage-lp', {call}).sentence())\n"
        f"{evaluate('two-stage-lp', **given).sentence()}\n```"
    )


def _keys(bound: Bound) -> str:
    return " ".join(f"`{key}`" for key in (*bound.parameters, *(["eps"] if bound.has_eps else [])))


def _section(bound: Bound) -> str:
    facts = [f"Source: {bound.source}.", f"Covers {bound.covers}."]
    facts += [f"Also called `{alias}`." for alias in bound.aliases]
    if (fallback := bound.fallback) and fallback.needs:
        needs = " and ".join(f"`{key}`" for key in fallback.needs)
        facts.append(f"Without `{fallback.key}`, an upper limit on it is worked out from {needs}.")
    numbers = [str(n) for n, each in enumerate(MISPRINTS, 1) if bound.name in each.bounds]
    if numbers:
        facts.append(f"See [misprints](../theory/misprints.md): {', '.join(numbers)}.")
    return "\n\n".join(
        [
            f"### {bound.name}",
            f"$$\n{bound.latex()}\n$$",
            " ".join(facts),
            "\n".join(f"- {assumption}" for assumption in bound.assumptions),
        ]
    )
