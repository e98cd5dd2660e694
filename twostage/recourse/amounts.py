"""How much demand a decision must leave unmet."""

from twostage.base.arrays import Floats
from twostage.models.model import Model
from twostage.recourse.costs import total_costs
from twostage.solver.problem import Options


def unmet_amounts(model: Model, x: Floats, scenarios: Floats, options: Options) -> Floats:
    """The least weighted sum of the unmet variables in each scenario; +∞ without any recourse."""
    return total_costs(model.least_unmet, x, scenarios, options)
