"""What a bound says, and what was read from a model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import bounds
from planner.sizing.answer import PROCEDURE_NAMES
from planner.sizing.filled import unmet_meaning
from twostage.base.limits import count_text
from twostage.base.names import families, family, unwrapped
from twostage.base.report import Report, Table
from twostage.base.signatures import checked

if TYPE_CHECKING:
    from twostage.models.model import Model

# Python will neither write nor read a longer JSON integer.
_LONGEST_COUNT = 10**4300


@dataclass(frozen=True)
class Explanation(Report):
    """One bound in full, or the list of all of them.

    Attributes
    ----------
    bound : Bound or None
        The bound that is explained; None for the list.
    latex : bool
        Whether formulas are also given in LaTeX.

    Examples
    --------
    >>> import saaplan
    >>> saaplan.explain("finite-set").to_dict()["bound"]
    'finite-set'
    """

    bound: bounds.Bound | None
    latex: bool = False

    def _entry(self, bound: bounds.Bound) -> dict[str, Any]:
        lists = ("aliases", "parameters", "assumptions", "misprints")
        entry = {"bound": bound.name, "source": bound.source, "covers": bound.covers}
        formula = {"statement": bound.statement()} if self.bound else {}
        formula |= {"latex": bound.latex()} if self.latex else {}
        return {**entry, **{key: list(getattr(bound, key)) for key in lists}, **formula}

    def to_dict(self) -> dict[str, Any]:
        if self.bound:
            return self._entry(self.bound)
        return {"bounds": [self._entry(bound) for bound in bounds.BOUNDS]}

    def tables(self) -> list[Table]:
        if (bound := self.bound) is None:
            rows = [
                (each.name, PROCEDURE_NAMES[each.procedure], ", ".join(each.parameters))
                for each in bounds.BOUNDS
            ]
            return [Table(("bound", "covers", "parameters"), rows)]
        facts = [("bound", ", ".join([bound.name, *bound.aliases])), ("source", bound.source)]
        facts.append(("statement", bound.statement()))
        for label, texts in (("assumes", bound.assumptions), ("misprint", bound.misprints)):
            facts += [("" if k else label, text) for k, text in enumerate(texts)]
        flags = [
            (f"--{k.replace('_', '-')}", bounds.PARAMETERS[k].meaning) for k in bound.parameters
        ]
        return [Table((), facts), Table((), flags, "Parameters")]

    def sentence(self) -> str:
        if self.bound is None:
            return "saaplan explain NAME gives a bound's statement, assumptions and misprints."
        return f"{self.bound.name} covers {self.bound.covers}."

    def footnote(self) -> str:
        shown = [self.bound] if self.bound else bounds.BOUNDS
        return "\n".join(f"  % {bound.name}\n  {bound.latex()}" for bound in shown if self.latex)


@checked
def explain(name: str | None = None, *, latex: bool = False) -> Explanation:
    """A bound's statement, assumptions and misprints; without a name, the list of bounds.

    Parameters
    ----------
    name : str, optional
        A bound's name, such as `"two-stage-lp"`.
    latex : bool
        Also give the formulas in LaTeX.

    Returns
    -------
    Explanation

    Examples
    --------
    >>> import saaplan
    >>> "two-stage-lp" in str(saaplan.explain())
    True
    """
    return Explanation(None if name is None else bounds.get(name), latex)


@dataclass(frozen=True)
class Description(Report):
    """What was read from a model. Print it, or take its `to_dict()`.

    Attributes
    ----------
    model : Model
        The model that is described.

    Examples
    --------
    >>> import saaplan
    >>> saaplan.info(saaplan.load_model("examples/power")).to_dict()["first_stage"]
    ['BASE', 'GAS', 'WIND']
    """

    model: "Model"

    @cached_property
    def _complete(self) -> str | None:
        from twostage.recourse.completeness import complete_recourse

        # A file without data has nothing random yet, so nothing is known of its scenarios.
        return complete_recourse(self.model.strict) if self.model.components else None

    @cached_property
    def _likely_unmet(self) -> tuple[str, ...]:
        from twostage.recourse.penalty_variables import likely_unmet

        return likely_unmet(self.model) if self._complete and not self.model.unmet else ()

    def to_dict(self) -> dict[str, Any]:
        model, law = self.model, self.model.distribution
        count = len(law.observed) if law.observed is not None else law.scenario_count
        return {
            "name": model.name,
            **{key: getattr(model.strict, key) for key in ("n1", "n2", "m1", "m2")},
            "random_entries": model.random_entries,
            "scenarios": count if count is None or count < _LONGEST_COUNT else count_text(count),
            "history": law.observed is not None,
            "components": law.dim,
            "integers": [int(stage.integer.sum()) for stage in (model.first, model.second)],
            "maximise": model.sign < 0,
            "fixed_recourse": model.fixed_recourse,
            "complete_recourse": self._complete,
            "unmet": list(model.unmet.patterns if model.unmet else ()),
            "likely_unmet": list(self._likely_unmet),
            "assumptions": list(model.assumptions),
            "first_stage": list(model.first.columns),
            "families": {
                "first": dict(families(model.first.columns)),
                "second": dict(families(model.second.columns)),
            },
            "notes": list(model.notes),
            "fingerprint": model.fingerprint,
        }

    def _scenarios(self) -> str:
        facts = self.to_dict()
        if (count := facts["scenarios"]) is None:
            return "a continuous distribution" if facts["components"] else "no scenarios yet"
        text = count if isinstance(count, str) else count_text(count)
        return f"{text} {'rows of data, which are a sample' if facts['history'] else 'scenarios'}"

    @property
    def _unmet_names(self) -> list[str]:
        unmet, names = self.model.unmet, self.model.second.columns
        return [names[column] for column in unmet.columns] if unmet else []

    def tables(self) -> list[Table]:
        model = self.model
        stages = [
            (label, *(f"{count:,}" for count in counts))
            for label, stage in (("first", model.first), ("second", model.strict.second))
            for counts in [
                (len(stage.columns), stage.integer.sum(), len(stage.rows), stage.inequalities)
            ]
        ]
        parts = {"h": model.shift, "T": model.technology, "W": model.recourse, "q": model.cost}
        where = ", ".join(name for name, numbers in parts.items() if numbers.loading.nnz)
        facts = [
            ("objective", "maximise" if model.sign < 0 else "minimise"),
            ("first stage", _by_family(model.first.columns)),
            ("second stage", _by_family(model.second.columns)),
            *([("unmet demand", _by_family(self._unmet_names))] if model.unmet else []),
            ("random entries", f"{model.random_entries:,}" + (f", in {where}" if where else "")),
            *([("named", _some(model.components))] if model.components else []),
            *(("note", note) for note in model.notes),
            *(("assumes", text) for text in model.assumptions),
        ]
        header = ("stage", "variables (n)", "integer", "rows", "inequalities (m)")
        return [Table(header, stages), Table((), facts)]

    def sentence(self) -> str:
        from twostage.recourse.penalty_variables import unmet_advice

        model = self.model
        parts = [f"{model.name} is a two-stage model with {self._scenarios()}."]
        if model.unmet:
            parts.append(unmet_meaning(model.unmet.patterns))
        if self._complete:
            subject = "Even so, it" if model.unmet else "The model"
            parts.append(f"{subject} has relatively complete recourse: {self._complete}.")
        if self._likely_unmet:
            parts.append(unmet_advice(model) or "")
        return " ".join(parts)

    def footnote(self) -> str:
        text = "In m1 and m2 a finite bound counts once, and an equality or a range twice."
        return text + (" m2 holds the unmet demand at zero." if self.model.unmet else "")


def _some(names: Sequence[str], most: int = 12) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def _by_family(names: Sequence[str]) -> str:
    """The small families come first: a capacity that a pattern missed is among them."""
    specimens = {family(name): unwrapped(name) for name in names}
    counts = sorted(families(names).items(), key=lambda pair: pair[1])
    texts = [specimens[name] if count == 1 else f"{name} ({count:,})" for name, count in counts]
    return _some(texts) or "nothing"


def stages_note(model: "Model") -> str:
    return (
        f"Chosen first: {_by_family(model.first.columns)}. Chosen anew in each scenario: "
        f"{_by_family(model.second.columns)}."
    )


@checked
def info(model: "Model") -> Description:
    """What was read from a model: its stages, its sizes as the bounds count them, what is random.

    Parameters
    ----------
    model : Model
        From `load_model`, `build_model` or an adapter.

    Returns
    -------
    Description

    Examples
    --------
    >>> import saaplan
    >>> facts = saaplan.info(saaplan.load_model("trp:n=3,m=4")).to_dict()
    >>> facts["n1"], facts["n2"]
    (3, 12)
    """
    return Description(model)
