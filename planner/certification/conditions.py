"""What every guarantee must add about how the model and its history were read."""

from typing import Any

from twostage.base.report import counted, percent, percent_up
from twostage.models.model import Model
from twostage.scenarios.history.observed import History, Preparation

_LISTED = 3


def _preparation(model: Model) -> Preparation:
    law = model.distribution
    return law.preparation if isinstance(law, History) else Preparation()


def model_assumptions(model: Model) -> list[str]:
    texts, preparation = list(model.assumptions), _preparation(model)
    if model.unmet is not None:
        names = ", ".join(f"'{each}'" for each in model.unmet.patterns)
        texts.append(f"A scenario fails if it cannot be served without {names}.")
    if preparation.growth:
        rates = [f"'{name}' by {percent(rate)}" for name, rate in preparation.growth]
        more = f" and {counted(len(rates) - _LISTED, 'more column')}" * (len(rates) > _LISTED)
        texts.append(
            f"The rows were brought to {preparation.growth_to}, with yearly growth of "
            f"{', '.join(rates[:_LISTED])}{more}. An error in that is not covered, nor any other "
            "year."
        )
    if preparation.left_out:
        texts.append(
            f"The incomplete scenarios that were left out ({preparation.left_out:,}) are not "
            "covered. They may be the hard ones."
        )
    return texts


def eps_with_left_out(model: Model, eps: float | None, among: int | None = None) -> float | None:
    """The limit if every incomplete scenario failed; None if there are none.

    Where `eps` is the mean risk of `among` rows, all that were left out may lie between those.
    """
    left_out, rows = _preparation(model).left_out, model.distribution.observed
    if not left_out or eps is None or rows is None:
        return None
    return min(eps + left_out / ((among or len(rows)) + left_out), 1.0)


def left_out_sentence(model: Model, eps: float | None, among: int | None = None) -> str:
    """To stand beside `eps`."""
    if (limit := eps_with_left_out(model, eps, among)) is None:
        return ""
    return (
        f"That leaves out {counted(_preparation(model).left_out, 'incomplete scenario')}. Counting "
        f"each as a failure, the limit on the risk is {percent_up(limit)}."
    )


def preparation_keys(model: Model, eps: float | None, among: int | None = None) -> dict[str, Any]:
    preparation = _preparation(model)
    growth = {"rates": dict(preparation.growth), "to": preparation.growth_to}
    incomplete = {"left_out": preparation.left_out, "eps": eps_with_left_out(model, eps, among)}
    return {
        "growth": growth if preparation.growth else None,
        "incomplete": incomplete if preparation.left_out else None,
    }
