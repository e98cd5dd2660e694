"""The rows of data that a test may rest on."""

from dataclasses import replace

from twostage.base.errors import InputError
from twostage.models.model import Model
from twostage.scenarios.history.findings import Independence
from twostage.scenarios.history.independence import examine
from twostage.scenarios.history.selection import Spacing


def examined(model: Model, spacing: Spacing, assumed: bool) -> tuple[Model, Independence | None]:
    """The model with the rows to deal out, and their test; None where scenarios are drawn."""
    if model.distribution.observed is None:
        if not spacing.plain:
            raise InputError(
                f"{spacing} is for rows of data, and here the scenarios are drawn independently. "
                "Leave it out."
            )
        return model, None
    law, independence = examine(model.distribution, model.components, spacing, assumed=assumed)
    return model if law is model.distribution else replace(model, distribution=law), independence
