"""One question asked for a range of values of one parameter."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import bounds
from bounds import Answer
from twostage.base.errors import InputError
from twostage.base.limits import Limit, count_text
from twostage.base.report import Report, Table

_STEPS = 9
_VALUES = Limit(1000, "values")


@dataclass(frozen=True)
class Sweep(Report):
    parameter: str
    values: tuple[str, ...]
    answers: tuple[tuple[Answer, ...], ...]

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(answer.bound for step in self.answers for answer in step))

    def to_dict(self) -> dict[str, Any]:
        rows = [
            {"value": float(bounds.exact(value, self.parameter)), **answer.to_dict()}
            for value, step in zip(self.values, self.answers, strict=True)
            for answer in step
        ]
        return {"parameter": self.parameter, "rows": rows}

    def tables(self) -> list[Table]:
        rows = [
            (answer.bound, value, _solved_text(answer))
            for name in self.names
            for value, step in zip(self.values, self.answers, strict=True)
            for answer in step
            if answer.bound == name
        ]
        solved_for = next(answer.solved_for for step in self.answers for answer in step)
        if solved_for == "samples" and all("rows" in bounds.get(n).parameters for n in self.names):
            solved_for = "test periods"
        return [Table(("bound", self.parameter, solved_for), rows)]

    def sentence(self) -> str:
        return "\n".join(f"{name} covers {bounds.get(name).covers}." for name in self.names)


def _solved_text(answer: Answer) -> str:
    if answer.vacuous:
        return "vacuous"
    if answer.solved_for == "samples":
        return count_text(answer.samples, up=True)
    return dict(answer.rows())[answer.solved_for]


def sweep(request: str, ask: Callable[[dict[str, Any]], Sequence[Answer]]) -> Sweep:
    """`request` is NAME=A,B,C, or NAME=A..B for steps of equal ratio."""
    name, _, listed = request.partition("=")
    parameter = name.strip().lstrip("-").replace("-", "_")
    if parameter not in {*bounds.PARAMETERS, "samples", "eps", "beta"} or not listed.strip():
        raise InputError(
            f"`sweep=` takes a form such as n1=1,10,100 or eps=0.001..0.1; got '{request}'."
        )
    values = (
        _spaced(parameter, listed) if ".." in listed else [v.strip() for v in listed.split(",")]
    )
    _VALUES.enforce(len(values), "`sweep=`")
    answers = tuple(tuple(ask({parameter: value})) for value in values)
    if not any(answers):
        raise InputError("`sweep=`: no bound applies at any of these values.")
    return Sweep(parameter, tuple(values), answers)


def _spaced(parameter: str, listed: str) -> list[str]:
    low, high = (bounds.exact(end, parameter) for end in listed.split("..", 1))
    if not 1e-300 <= low < high <= 1e300:
        raise InputError(f"`sweep=`: a range must rise, between 1e-300 and 1e300; got '{listed}'.")
    start, stop = math.log(low), math.log(high)
    steps = [math.exp(start + (stop - start) * k / (_STEPS - 1)) for k in range(_STEPS)]
    whole = parameter == "samples" or getattr(bounds.PARAMETERS.get(parameter), "whole", False)
    return list(dict.fromkeys(str(round(step)) if whole else f"{step:.3g}" for step in steps))
