"""A bound: one formula, with what it assumes and the procedure that it covers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from fractions import Fraction
from typing import Any

import mpmath

from bounds.errors import BoundError
from bounds.numerics.arithmetic import Arithmetic, Number, rising_precision
from bounds.numerics.enclosure import UP, Enclosure, Value, enclose
from bounds.numerics.rationals import probability
from bounds.statements.misprints import MISPRINTS
from bounds.statements.parameters import PARAMETERS, SAMPLES, Parameter
from twostage.base.errors import suggestion

# A formula takes the arithmetic, and then by keyword those that it names of N, eps, the
# parameters and log_odds, which is ln(1/β). A parameter with a default may be left out.
Formula = Callable[..., Number]
Values = Mapping[str, Number]

_DIGITS = Parameter("digits", "", "significant digits", whole=True, at_most=100_000)


class Procedure(StrEnum):
    """The way of reaching a decision for which a bound holds.

    Attributes
    ----------
    PLAIN
        SAA as it stands.
    PADDED_MIXED, PADDED_SAMPLE
        SAA with its random rows tightened, on mixed scenarios or on its own.
    FIXED_OBJECTIVE
        The scenarios only constrain the decision, as in the split sample.
    DISCARD
        The same, less some scenarios that are discarded.
    COMPRESSION
        A decision that is seen to rest on a few of the scenarios.
    HOLDOUT
        A test of a decision that is fixed beforehand.

    Examples
    --------
    >>> import saaplan
    >>> saaplan.get("scenario-exact").procedure is saaplan.Procedure.PLAIN
    False
    """

    PLAIN = "plain"
    PADDED_MIXED = "padded-mixed"
    PADDED_SAMPLE = "padded-sample"
    FIXED_OBJECTIVE = "fixed-objective"
    DISCARD = "discard"
    COMPRESSION = "compression"
    HOLDOUT = "holdout"


def arguments(formula: Formula) -> tuple[str, ...]:
    """The names of a formula's keyword arguments."""
    code = formula.__code__
    return code.co_varnames[code.co_argcount : code.co_argcount + code.co_kwonlyargcount]


def apply(formula: Formula, math: Arithmetic, values: Values) -> Number:
    """Call a formula with the values that it names."""
    return formula(math, **{key: values[key] for key in arguments(formula) if key in values})


def _says_none(value: object) -> bool:
    return isinstance(value, str) and value.strip().lower() == "none"


@dataclass(frozen=True)
class Fallback:
    """How a parameter that is left out is worked out, perhaps from other parameters.

    `size` is the closed-form N in that case, where there is one.
    """

    key: str
    formula: Formula
    needs: tuple[str, ...] = ()
    size: Formula | None = None


@dataclass(frozen=True, kw_only=True)
class Bound:
    """An inequality between the sample size N, the risk β and, for most, the violation ε.

    Attributes
    ----------
    name, source : str
        What it is called, and where it comes from.
    procedure : Procedure
        The way of reaching a decision for which it holds.
    covers : str
        The same, in words.
    assumptions : tuple of str
        What else must be true.
    aliases : tuple of str
        Other names that `get` takes.
    near_optimal : bool
        Whether it bounds the cost too.
    covers_integers : bool
        Whether some of its n1 variables may be integer.
    failure, size : callable or None
        The formula of β, and a closed-form N that is affine in ln(1/β). Where there is no
        `failure`, the closed form is the bound itself and β is found by inverting it.

    Examples
    --------
    >>> import saaplan
    >>> saaplan.get("finite-set").statement()
    'beta >= points*(1 - eps)^N'
    """

    name: str
    source: str
    procedure: Procedure
    covers: str
    assumptions: tuple[str, ...]
    aliases: tuple[str, ...] = ()
    near_optimal: bool = False
    covers_integers: bool = False
    failure: Formula | None = field(default=None, repr=False)
    size: Formula | None = field(default=None, repr=False)
    fallback: Fallback | None = field(default=None, repr=False)
    checks: tuple[Callable[[str, Values], None], ...] = field(default=(), repr=False)

    @property
    def has_eps(self) -> bool:
        """False for a bound whose decision has a recourse with probability 1."""
        return "eps" in self._arguments

    @property
    def parameters(self) -> tuple[str, ...]:
        """Every key accepted beside samples, eps and beta."""
        return self._required + self._optional + (self.fallback.needs if self.fallback else ())

    @property
    def misprints(self) -> tuple[str, ...]:
        """The misprints of the source that bear on this bound."""
        return tuple(f"{each.title}. {each.text}" for each in MISPRINTS if self.name in each.bounds)

    def missing(self, given_keys: Iterable[str]) -> tuple[str, ...]:
        """The parameters still needed when those named are given."""
        known = set(given_keys)
        if self.fallback and known.issuperset(self.fallback.needs):
            known.add(self.fallback.key)
        return tuple(key for key in self._required if key not in known)

    def expression(self) -> Any:
        """β as a SymPy expression in symbols named N, eps and as the parameters are."""
        from bounds.statements.symbolic import Symbolic

        return self.risk(Symbolic(), self._symbols())

    def latex(self) -> str:
        """The inequality in LaTeX."""
        from bounds.statements.symbolic import Symbolic, latex

        formula = latex(apply(self._formula, Symbolic(), self._symbols()))
        return rf"\beta \ge {formula}" if self.failure else rf"N \ge {formula}"

    def statement(self) -> str:
        """The inequality in plain text."""
        from bounds.statements.symbolic import Prose, text

        prose = Prose()
        formula = text(apply(self._formula, prose, self._symbols()))
        return ", ".join([f"{'beta' if self.failure else 'N'} >= {formula}", *prose.remarks])

    def failure_probability(
        self, samples: object, *, eps: object = None, digits: int = 30, **parameters: object
    ) -> Any:
        """The bound as an mpmath number, rounded up and correct to `digits`. It may exceed 1."""
        values = self.read(parameters) | self.read_eps(eps) | {"N": SAMPLES.read(samples)}
        if self.has_eps and eps is None:
            raise BoundError(f"{self.name} needs `eps=`, the violation allowed. Give it, say 0.01.")
        bits = int(_DIGITS.read(digits)) * 10 // 3 + 8
        high = enclose(self.tight_risk(values, bits), bits + 8).high
        return mpmath.mp.make_mpf(mpmath.libmp.mpf_pos(high, bits, UP))

    def read(self, parameters: Mapping[str, object]) -> dict[str, Fraction]:
        """Check the parameters, and return exactly those that the formula will use."""
        given = {
            key: value
            for key, value in parameters.items()
            if value is not None and not (key in self._optional and _says_none(value))
        }
        for key in given:
            if key not in self.parameters:
                raise BoundError(
                    f"{self.name} has no parameter '{key}'.{suggestion(key, self.parameters)} "
                    f"It takes {', '.join(self.parameters)}."
                )
        if missing := self.missing(given):
            wanted = "; ".join(self._request(key) for key in missing)
            raise BoundError(f"{self.name} needs {wanted}.")
        values = {key: PARAMETERS[key].read(given[key]) for key in self.parameters if key in given}
        if self.fallback and self.fallback.key in values:
            values = {key: values[key] for key in self._required}
        for check in self.checks:
            check(self.name, values)
        return values

    def read_eps(self, eps: object) -> dict[str, Fraction]:
        """ε under its key, or nothing if it is left out."""
        if eps is None:
            return {}
        if not self.has_eps:
            raise BoundError(
                f"{self.name} takes no eps: its decision has a recourse with probability 1. "
                "Leave `eps=` out, and give one of `samples=` and `beta=`."
            )
        return {"eps": probability(eps, "eps")}

    def complete(self, math: Arithmetic, values: Values) -> Values:
        """The values, with an optional parameter filled in."""
        if self.fallback is None or self.fallback.key in values:
            return values
        return {**values, self.fallback.key: apply(self.fallback.formula, math, values)}

    def risk(self, math: Arithmetic, values: Values) -> Number:
        """β in the given arithmetic, at checked values of N, eps and the parameters."""
        values = self.complete(math, values)
        if self.failure:
            return apply(self.failure, math, values)
        start, one_more = (
            apply(self._formula, math, {**values, "log_odds": odds}) for odds in (0, 1)
        )
        return math.exp((start - values["N"]) / (one_more - start))

    def tight_risk(self, values: Values, bits: int) -> Value:
        """β exactly, or in an enclosure whose ends share `bits` bits."""
        # A formula's exponents are products of its inputs, and their whole part takes up bits.
        for math in rising_precision(bits + 32 + int(values["N"]).bit_length()):
            risk: Value = self.risk(math, values)
            if not isinstance(risk, Enclosure) or risk.is_tight(bits):
                break
        return risk

    @property
    def _formula(self) -> Formula:
        formula = self.failure or self.size
        if formula is None:
            raise TypeError(f"{self.name} is defined with neither `failure` nor `size`.")
        return formula

    @property
    def _arguments(self) -> tuple[str, ...]:
        return arguments(self._formula)

    @property
    def _required(self) -> tuple[str, ...]:
        return tuple(k for k in self._arguments if k in PARAMETERS and k not in self._optional)

    @property
    def _optional(self) -> tuple[str, ...]:
        return tuple(self._formula.__kwdefaults__ or ())

    def _request(self, key: str) -> str:
        request = f"`{key}=` ({PARAMETERS[key].meaning})"
        if self.fallback and key == self.fallback.key:
            return (
                f"{request}, or else {' and '.join(f'`{each}=`' for each in self.fallback.needs)}"
            )
        return request

    def _symbols(self) -> Values:
        from bounds.statements.symbolic import Symbolic, symbol

        symbols = {key: symbol(key) for key in ("N", "eps", *self._required, *self._optional)}
        return symbols | {"log_odds": Symbolic.log(1 / symbol("beta"))}
