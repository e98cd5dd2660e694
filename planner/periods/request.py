"""What a user says of the periods. Reading it loads no numerical library."""

import calendar
from dataclasses import dataclass
from fractions import Fraction

import bounds
from twostage.base.errors import InputError, suggestion

CALENDAR_PERIODS = ("year", "quarter", "month", "week")
_MONTHS = [name.lower() for name in calendar.month_name]


@dataclass(frozen=True)
class Periodicity:
    """The `period` is a word of `CALENDAR_PERIODS`, or a number of rows.

    A `dispersion` of None is read from the history, and "none" assumes nothing within a period.
    `year_starts` is a month from 1 to 12. With `assumed` the user vouches for independent periods.
    """

    period: str | int
    dispersion: Fraction | str | None = None
    year_starts: int | None = None
    assumed: bool = False

    @classmethod
    def of(
        cls,
        period: str | int | None,
        dispersion: str | float | None = None,
        year_starts: str | int | None = None,
        assumed: bool = False,
    ) -> "Periodicity | None":
        if period is None:
            for name, given in (("dispersion", dispersion), ("year_starts", year_starts)):
                if given is not None:
                    raise InputError(f'`{name}=` is about periods: add `period="year"`.')
            return None
        return cls(_period(period), _dispersion(dispersion), _month(year_starts), assumed)

    @property
    def unit(self) -> str:
        return self.period if isinstance(self.period, str) else "period"

    def arguments(self) -> dict[str, object]:
        """The keywords that ask for this again."""
        stated = self.dispersion
        asked = {
            "period": self.period,
            "dispersion": float(stated) if isinstance(stated, Fraction) else stated,
            "year_starts": self.year_starts,
        }
        return {name: value for name, value in asked.items() if value is not None}

    def refuse(self, **others: object) -> None:
        """Refuse those of these arguments that were given, as periods leave no room for them."""
        for name, value in others.items():
            if value is not None:
                raise InputError(
                    f"`period=` uses every row, and allows for seasons and memory. Leave out "
                    f"`{name}=`."
                )


def _period(given: str | int) -> str | int:
    text = str(given).strip().lower()
    if text.removesuffix("s") in CALENDAR_PERIODS:
        return text.removesuffix("s")
    if text.isascii() and text.isdigit() and len(text) < 13 and int(text) > 0:
        return int(text)
    raise InputError(
        f"`period=` is year, quarter, month, week or a number of rows; got '{given}'."
        f"{suggestion(text, CALENDAR_PERIODS)}"
    )


def _dispersion(given: str | float | None) -> Fraction | str | None:
    if given is None:
        return None
    if str(given).strip().lower() == "none":
        return "none"
    if (value := bounds.exact(given, "`dispersion=`")) <= 0:
        raise InputError(f"`dispersion=` is a positive number, or none; got {given}.")
    return value


def _month(given: str | int | None) -> int | None:
    if given is None:
        return None
    text = str(given).strip().lower()
    for number in range(1, 13):
        named = len(text) >= 3 and _MONTHS[number].startswith(text)
        if named or text.lstrip("0") == str(number):
            return number
    raise InputError(f"`year_starts=` is a month, such as july or 7; got '{given}'.")
