"""The price at which each scenario may miss its rows, and the proof that no price is enough.

Any price gives valid cuts. An optimum that misses no row is therefore the true optimum, and a
price rises only while its scenario still pays it. If the SAA is feasible, a finite price will do.
"""

import numpy as np

from twostage.base.arrays import Floats, Indices
from twostage.base.errors import SolverError
from twostage.methods.extensive import joined, scenario_size
from twostage.models.model import Model
from twostage.models.rows import blocks
from twostage.solver.problem import Options, Status
from twostage.solver.session import Session

# One scenario may have to pay for a whole capacity, so its first price outweighs that. It does so
# narrowly, as a steep cut says little of the cost, and the search then takes twice the rounds.
_CAPACITY_MARKUP, _RECOURSE_MARKUP, _RAISE = 1.5, 10.0, 10.0
# In multiples of the highest cost.
_STEEPEST_START, _STEEPEST = 1e6, 1e11
_RAISES_BEFORE_DOUBT = 2
_FEWEST_SUSPECTS, _SUSPECT_COEFFICIENTS = 2, 50_000


class Conflict(Exception):
    """The rows of some scenarios, with no cut and no cost, admit no decision."""


class ExactPenalty:
    def __init__(self, model: Model, scenarios: Floats, weights: Floats, options: Options) -> None:
        self._model, self._options = model, options
        recourse = float(np.abs(model.cost.at(scenarios[:100])).max(initial=0))
        first = float(np.abs(model.first.cost).max()) or recourse or 1.0
        self._highest_cost, self._first_price = max(first, recourse), _CAPACITY_MARKUP * first
        least_weight = self._first_price / (_STEEPEST_START * self._highest_cost)
        self._least_price, self._size = _RECOURSE_MARKUP * recourse, len(weights)
        self._markups = self._first_price / np.maximum(weights, least_weight)
        self._raises = np.zeros(len(weights), dtype=np.intp)
        self._suspects: set[int] = set()
        self.known_feasible = False

    def prices(self, share: float = 1.0) -> Floats:
        """Where only a `share` of the sample's weight is solved, each scenario counts for more."""
        prices = np.full(len(self._raises), self._first_price)
        prices[: self._size] = self._least_price + share * self._markups
        return np.asarray(prices * _RAISE**self._raises)

    def extend(self, count: int) -> None:
        """Add prices for requirements, which have a weight of 1."""
        self._raises = np.append(self._raises, np.zeros(count, dtype=np.intp))
        self.known_feasible = False

    def rise(self, failing: Indices, scenarios: Floats, gammas: Floats) -> None:
        """Raise the prices of the `failing` scenarios, which are listed worst first."""
        self._raises[failing] += 1
        most = max(_FEWEST_SUSPECTS, _SUSPECT_COEFFICIENTS // (scenario_size(self._model) + 1))
        self._suspects.update(failing[:most].tolist())
        if self._raises[failing].max() > _RAISES_BEFORE_DOUBT and not self.known_feasible:
            parts = [blocks(self._model, scenarios[[k]], gammas[k]) for k in sorted(self._suspects)]
            problem = joined(self._model, parts, np.empty(0), scale=0)
            if Session(problem, self._options, presolve=True).solve() is Status.INFEASIBLE:
                raise Conflict
        if self.prices().max() > _STEEPEST * self._highest_cost:
            raise SolverError("no penalty that HiGHS can hold gives every scenario a recourse.")
