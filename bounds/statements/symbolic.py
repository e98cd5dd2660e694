"""Formulas as SymPy expressions. Importing this module imports SymPy, so others do it late."""

import re
from collections.abc import Callable

import sympy

from bounds.numerics.arithmetic import Number
from bounds.statements.parameters import PARAMETERS

_LETTERS = {
    "N": "N",
    "eps": r"\varepsilon",
    "beta": r"\beta",
    **{key: parameter.letter for key, parameter in PARAMETERS.items()},
}


def symbol(key: str) -> Number:
    """The symbol of a parameter. It is plain, so that `subs` finds it by its name."""
    return sympy.Symbol(key)


def latex(expression: Number) -> str:
    """LaTeX in the letters of the literature."""
    names = {symbol(key): letter for key, letter in _LETTERS.items()}
    return str(sympy.latex(expression, symbol_names=names, ln_notation=True))


def text(expression: Number) -> str:
    """One line of plain text, in the names of the parameters."""
    line = re.sub(r"\bE\b", "e", sympy.sstr(expression))
    for python, usual in (
        ("**", "^"),
        ("log(", "ln("),
        ("binomial(", "C("),
        ("Max(", "max("),
        ("Min(", "min("),
    ):
        line = line.replace(python, usual)
    return line


class Symbolic:
    """The arithmetic of SymPy."""

    exp = staticmethod(sympy.exp)
    log = staticmethod(sympy.log)
    power = staticmethod(sympy.Pow)
    factorial = staticmethod(sympy.factorial)
    choose = staticmethod(sympy.binomial)
    ceiling = staticmethod(sympy.ceiling)
    max = staticmethod(sympy.Max)
    min = staticmethod(sympy.Min)

    def mass(self, count: Number, trials: Number, chance: Number) -> Number:
        return sympy.binomial(trials, count) * chance**count * (1 - chance) ** (trials - count)

    def lower_tail(self, count: Number, trials: Number, chance: Number) -> Number:
        index = sympy.Symbol("i", integer=True)
        return sympy.Sum(self.mass(index, trials, chance), (index, 0, count))

    def upper_tail(self, count: Number, trials: Number, chance: Number) -> Number:
        index = sympy.Symbol("i", integer=True)
        return sympy.Sum(self.mass(index, trials, chance), (index, count + 1, trials))

    def one_below(self, samples: Number, least: Number, formula: Callable[[], Number]) -> Number:
        return sympy.Piecewise((formula(), samples >= least), (1, True))


class Prose(Symbolic):
    """SymPy for reading: binomial probabilities keep their names, and cases become remarks."""

    def __init__(self) -> None:
        self.remarks: dict[str, None] = {}

    def mass(self, count: Number, trials: Number, chance: Number) -> Number:
        return self._event("=", count, trials, chance)

    def lower_tail(self, count: Number, trials: Number, chance: Number) -> Number:
        return self._event("<=", count, trials, chance)

    def upper_tail(self, count: Number, trials: Number, chance: Number) -> Number:
        return self._event(">", count, trials, chance)

    def one_below(self, samples: Number, least: Number, formula: Callable[[], Number]) -> Number:
        self.remarks[f"for {samples} >= {text(least)}"] = None
        return formula()

    def _event(self, relation: str, count: Number, trials: Number, chance: Number) -> Number:
        return sympy.Symbol(f"P(Binomial({trials}, {chance}) {relation} {text(count)})")
