"""What the user wants done to a history as it is read."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from twostage.base.errors import InputError

Missing = float | str | Sequence[float | str] | None
Growth = Mapping[str, float | str] | str | Sequence[str] | None


@dataclass(frozen=True)
class Treatment:
    skip_incomplete: bool = False
    codes: tuple[float, ...] = ()  # The numbers that the user says stand for no value.
    detect_codes: bool = True  # Whether the customary ones, such as −999, do so too.
    growth: tuple[tuple[str, float], ...] = ()  # A name or a pattern, and its yearly rate.
    growth_to: int | None = None

    @staticmethod
    def of(
        incomplete: str | None = "refuse",
        missing: Missing = None,
        growth: Growth = None,
        growth_to: int | None = None,
    ) -> "Treatment":
        """From the public arguments of these names."""
        if incomplete not in (None, "refuse", "skip"):
            raise InputError(f"`incomplete=` is 'refuse' or 'skip', not '{incomplete}'.")
        stated = [str(code).strip().lower() for code in _listed(missing)]
        codes = tuple(_code(code) for code in stated if code != "none")
        if isinstance(growth, Mapping):
            pairs = [(str(name), rate) for name, rate in growth.items()]
        else:
            pairs = [text.rpartition("=")[::2] for text in _listed(growth)]
        rates = tuple((name.strip(), _rate(name.strip(), rate)) for name, rate in pairs)
        if growth_to is not None and not rates:
            raise InputError("`growth_to=` needs a rate: add one, as in `growth='load=2%'`.")
        if growth_to is not None and not 1000 <= growth_to <= 9999:
            raise InputError(f"`growth_to=` is a year such as 2030, not {growth_to}.")
        return Treatment(incomplete == "skip", codes, "none" not in stated, rates, growth_to)

    def refuse_without_history(self, cause: str) -> None:
        """For a law, on which none of this would have an effect."""
        asked = {"growth": self.growth, "incomplete": self.skip_incomplete}
        for name in filter(asked.get, asked):
            raise InputError(f"`{name}=` is about rows of history, and {cause}.")


AS_GIVEN = Treatment()


def _listed(given: Any) -> list[Any]:
    return [] if given is None else [given] if isinstance(given, str | int | float) else list(given)


def _code(text: str) -> float:
    try:
        if math.isfinite(code := float(text.replace("−", "-"))):
            return code
    except ValueError:
        pass
    raise InputError(
        f"`missing=` is a number such as -999, or 'none'; got '{text}'. Empty cells and words "
        "always count as missing."
    )


def _rate(name: str, given: object) -> float:
    text = str(given).strip().replace("−", "-")
    if not name:
        raise InputError(f"`growth=` needs a name and a rate, as in 'load=2%'; got '{text}'.")
    try:
        rate = Fraction(text.removesuffix("%").strip()) / (100 if text.endswith("%") else 1)
    except (ValueError, ZeroDivisionError):
        raise InputError(f"`growth=`: '{text}' is not a rate such as 2% or 0.02.") from None
    if abs(rate) >= 1 and not text.endswith("%"):
        raise InputError(
            f"`growth=`: a rate of {text} for '{name}' is 100% a year or more. Write a percentage "
            "with its sign, as 2%, or a fraction, as 0.02."
        )
    if not -1 < rate <= 10:
        raise InputError(f"`growth=`: the rate for '{name}' must be above -100%, up to 1000%.")
    return float(rate)
