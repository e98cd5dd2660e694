"""Units of measure and currencies, as people write them beside names and numbers."""

import re
from collections.abc import Sequence

from twostage.data.raw_table import Place

_CURRENCY = r"(?:US|[ACR])?\$|[€£¥₹]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN"
_MEASURE = (
    r"[kMGT]?W(?:h|p|e|el|th)?|[kMG]?VA|[kMGT]J|MMBtu|[kM]?t(?:CO2)?|k?g|lbs?|ton(?:ne)?s?|"
    r"[kc]?m[23²³]?|ha|l|lit(?:re|er)s?|gal|bbl|h|hrs?|hours?|minutes|days?|d|weeks?|years?|a|"
    r"units?|pcs|pieces|items|pallets|people|persons|staff|FTE|beds|calls|p\.?u\.?|°[CF]"
)
_ONE = rf"(?:{_CURRENCY}|{_MEASURE})"
_UNIT = re.compile(rf"{_ONE}(?: ?(?:/|per) ?{_ONE})*", re.IGNORECASE)
_SCALE = re.compile(r"%|‰|per ?cent|000|thousand|million|billion|\b(k|mn|bn|mio|tsd)\b", re.I)
_BRACKETED = re.compile(r"(.+?) ?[(\[](?:in )?([^()\[\]]+)[)\]]")
_TRAILING = re.compile(r"(.+?)(?: in |, ?| / |[_ ])(%|[^ _]{2,})")
_MONEY = re.compile(rf"([-+−(]?) ?({_CURRENCY}) ?(.+)|()(.+?) ?({_CURRENCY})")
_MEASURED = re.compile(r"(.*\d) ?(\D.*)")


def is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(text.strip("()[] ")))


def is_scale(text: str) -> bool:
    """Whether it says that the numbers are hundredths or thousands of what they stand for."""
    return bool(_SCALE.search(text))


def refuse_scales(place: Place, line: int, units: Sequence[str]) -> None:
    if scale := next(filter(is_scale, units), None):
        raise place.error(
            line,
            f"the unit '{scale}' leaves open whether the model takes these numbers as they stand "
            "or scaled. Write them as the model takes them, and remove the unit.",
        )


def name_and_unit(header: str) -> tuple[str, str] | None:
    """`demand (MW)`, `demand in MW` or `demand_MW`, taken apart."""
    for form in (_BRACKETED, _TRAILING):
        if (found := form.fullmatch(header)) and (is_unit(found[2]) or is_scale(found[2])):
            return found[1], found[2]
    return None


def numeral_and_unit(text: str) -> tuple[str, str, bool] | None:
    """`-$10` or `10 MW`, taken apart, and whether it is money."""
    if found := _MONEY.fullmatch(text):
        if found[2] is None:
            return found[5], found[6], True
        if found[1] == "(":  # Accountants bracket a loss.
            return (f"-{found[3][:-1]}", found[2], True) if text.endswith(")") else None
        return found[1] + found[3], found[2], True
    if (found := _MEASURED.fullmatch(text)) and len(found[2]) > 1 and is_unit(found[2]):
        return found[1], found[2], False
    return None
