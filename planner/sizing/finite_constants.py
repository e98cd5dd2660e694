"""The constants of the bounds for a finite first stage, by going through its points."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

import bounds
from planner.sizing.filled import Filled, Inapplicable, number_in
from twostage.base.errors import InputError
from twostage.base.tolerances import SAFE_SHARE
from twostage.methods.finite import Enumeration, count_points, enumerate_points
from twostage.models.model import Model
from twostage.solver.problem import Options

# Costs come from a solver, and are trusted to this share of their size.
_COST_NOISE = 1e-7
# Stands for an infinite rate; any finite one is on the safe side.
_HUGE_RATE = 1000.0


class FiniteConstants:
    def __init__(self, model: Model, given: Mapping[str, object], options: Options) -> None:
        self._model, self._given, self._options = model, given, options

    def points(self) -> Filled:
        return Filled({"points": self._count})

    @cached_property
    def _count(self) -> int:
        return count_points(self._model, self._options)

    @cached_property
    def _enumeration(self) -> Enumeration:
        self.points()
        if "opt_gap" not in self._given:
            raise Inapplicable("needs `opt_gap=`, the cost that counts as near-optimal.")
        try:
            return enumerate_points(self._model, self._options)
        except InputError as error:
            raise Inapplicable(
                f"its constants cannot be worked out ({str(error).rstrip('.')}). Give "
                "`infeasible=`, `suboptimal=`, `eta=`, and `rate=` or `sigma=`."
            ) from error

    def near_optimal_cost(self) -> float:
        found = self._enumeration
        noise = 1e-12 * float(np.abs(found.costs).max())
        return float(found.means.min()) + number_in(self._given, "opt_gap") + noise

    def costs(self, *, by_rate: bool) -> Filled:
        found, opt_gap = self._enumeration, number_in(self._given, "opt_gap")
        saa_gap = number_in(self._given, "saa_gap") if "saa_gap" in self._given else 0.0
        if saa_gap > opt_gap:
            raise Inapplicable("`saa_gap=` must not exceed `opt_gap=`.")
        noise = _COST_NOISE * float(np.abs(found.costs).max()) or _COST_NOISE
        # Each suboptimal x is compared with an optimal u(x): F(u(x)) − F(x), in every scenario.
        poor = found.costs[found.means > self.near_optimal_cost()]
        savings = found.costs[found.means.argmin()] - poor
        level, weights = -saa_gap - noise, found.probabilities
        rates = [
            bounds.rate_function(level, row, weights) if row @ weights < level else 0.0
            for row in savings
        ]
        sigma = float(np.ptp(savings, axis=1).max(initial=0)) / 2 + noise
        margin = opt_gap - saa_gap
        if 0.0 in rates if by_rate else 0 < margin <= noise:
            raise Inapplicable(
                f"the solver tells these costs apart only to {noise:.3g}. Raise `opt_gap=`."
            )
        # N goes with σ / margin, so a larger σ pays for what the solver's gap takes of the margin.
        sigma *= margin / (margin - noise) if margin > noise else 1
        parameters = {
            "infeasible": len(found.risks),
            "suboptimal": len(poor),
            "eta": float(found.risks.min()) * SAFE_SHARE if len(found.risks) else 1.0,
            "rate": min([_HUGE_RATE, *rates]),
            "sigma": sigma,
            "saa_gap": self._given.get("saa_gap", 0),
        }
        return Filled(parameters)
