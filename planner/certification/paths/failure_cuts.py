"""Feasibility cuts of the design scenarios. They steer a path, and never vouch for a decision."""

from collections.abc import Iterator

import numpy as np

from planner.certification.paths.conflicts import Conflict, Conflicts
from twostage.base.arrays import Floats, Indices
from twostage.models.rows import moved_by, row_sums

# A depth below this is round-off.
TOUCHING = 1e-7
_PILOT = 200
_MOST_SHARED, _MOST_ENTRIES = 1000, 2**22


class FailureCuts:
    """Scenario `owner[k]` misses by at least `level[k] − slope[k]·x`.

    Its depth is that miss over `spread[k]`, the standard deviation of the same conflict over the
    scenarios. So a depth has no units, and a negative one is a margin.

    With fixed recourse, the prices of one scenario's conflict give a cut for every other scenario.
    They are kept, and `recall` adds those cuts without solving anything.
    """

    def __init__(self, conflicts: Conflicts, scenarios: Floats) -> None:
        self._conflicts, self._model, self._scenarios = conflicts, conflicts.model, scenarios
        model = self._model
        self.shares = model.fixed_recourse
        self._by_variable = row_sums(model.technology.column, model.n1)
        self.owner: Indices = np.empty(0, np.intp)
        self.slope: Floats = np.empty((0, model.n1))
        self.level: Floats = np.empty(0)
        self.spread: Floats = np.empty(0)
        self._prices: Floats = np.empty((0, len(model.second.rows)))
        self._offsets: Floats = np.empty(0)
        self._spreads: Floats = np.empty(0)

    def __len__(self) -> int:
        return len(self.owner)

    def depths(self, x: Floats) -> Floats:
        """Each scenario's greatest known depth; −∞ for one without cuts."""
        return self._greatest((self.level - self.slope @ x) / self.spread)

    def count(self, x: Floats, repeats: Floats) -> float:
        """How many scenarios x is known to fail, where scenario j occurs `repeats[j]` times."""
        return float(repeats[self.depths(x) > TOUCHING].sum())

    def misses(self, x: Floats) -> Floats:
        """The least that each scenario is known to miss by."""
        return np.maximum(self._greatest(self.level - self.slope @ x), 0)

    def distance(self, x: Floats) -> float:
        """How far every variable must move from x to meet a typical cut that x misses."""
        misses, slopes = self.level - self.slope @ x, np.abs(self.slope).sum(axis=1)
        missed = (misses > TOUCHING) & (slopes > TOUCHING)
        return float(np.median(misses[missed] / slopes[missed])) if missed.any() else 0.0

    def _greatest(self, values: Floats) -> Floats:
        greatest = np.full(len(self._scenarios), -np.inf)
        np.maximum.at(greatest, self.owner, values)
        return greatest

    def foreseen(self, x: Floats, *, in_spreads: bool = True) -> tuple[Floats, Indices]:
        """Each scenario's greatest depth, or miss, by the shared prices, and which of them."""
        count = len(self._scenarios)
        greatest, which = np.full(count, -np.inf), np.zeros(count, np.intp)
        for part, misses in self._shared_misses(x):
            values = misses / self._spreads if in_spreads else misses
            which[part], greatest[part] = values.argmax(axis=1), values.max(axis=1)
        return greatest, which

    def _shared_misses(self, x: Floats) -> Iterator[tuple[slice, Floats]]:
        """Some scenarios at a time, and a row for each with its miss by each of the prices."""
        if not len(self._prices):
            return
        asked = moved_by(self._model.shift, self._model.technology, x)
        loading, base = asked.loading.T @ self._prices.T, self._prices @ asked.base + self._offsets
        size = _MOST_ENTRIES // len(base)
        for start in range(0, len(self._scenarios), size):
            part = slice(start, start + size)
            yield part, self._scenarios[part] @ loading + base

    def recall_worst(self, x: Floats, margin: float) -> None:
        """For each of the shared prices, give a cut to the scenario with the least margin, if that
        is less than `margin`."""
        for part, misses in self._shared_misses(x):
            owners, worst = part.start + misses.argmax(axis=0), misses.max(axis=0)
            depths = worst / self._spreads
            known = np.maximum(self.depths(x)[owners], -margin)
            new = np.flatnonzero(depths > known + 10 * TOUCHING)
            self._share(x, owners[new], new, worst[new])

    def recall(self, x: Floats, most: int) -> None:
        """Give cuts to the deepest `most` scenarios that fail more deeply than was known."""
        depths, which = self.foreseen(x)
        new = np.flatnonzero(depths > np.maximum(self.depths(x), 0) + TOUCHING)
        chosen = new[np.argsort(-depths[new], kind="stable")[:most]]
        self._share(x, chosen, which[chosen], depths[chosen] * self._spreads[which[chosen]])

    def recall_misses(self, x: Floats) -> None:
        """Give a cut to each scenario that misses by more than was known."""
        misses, which = self.foreseen(x, in_spreads=False)
        new = np.flatnonzero(misses > self.misses(x) * (1 + 1e-3) + TOUCHING)
        self._share(x, new, which[new], misses[new])

    def _share(self, x: Floats, owners: Indices, which: Indices, misses: Floats) -> None:
        self._add(x, owners, self._prices[which], misses, self._spreads[which])

    def learn(self, x: Floats, failed: Indices, most: int, *, each: bool = False) -> None:
        """Solve for the conflicts of up to `most` of these scenarios.

        Unless `each` is wanted, one is passed over if an earlier one's prices show that it fails.
        """
        if not len(failed):
            return
        model, known = self._model, self.misses(x)
        asked = moved_by(model.shift, model.technology, x)
        pilot = self._scenarios[:_PILOT]
        pilot_recourse = None if self.shares else model.recourse.at(pilot)
        waiting, found = failed, []
        for _ in range(most):
            if not len(waiting):
                break
            index, waiting = waiting[0], waiting[1:]
            scenario = self._scenarios[index]
            conflict = self._conflicts.at(x, scenario)
            if conflict is None or conflict.miss <= known[index] * (1 + 1e-6):
                continue
            loading = asked.loading.T @ conflict.prices
            usual = conflict.miss + (pilot - scenario) @ loading
            if pilot_recourse is not None:
                usual -= self._supplied(
                    conflict, pilot_recourse - model.recourse.at(scenario[None])
                )
            elif not each:
                shown = conflict.miss + (self._scenarios[waiting] - scenario) @ loading
                waiting = waiting[shown <= conflict.miss / 100]
            offset = conflict.miss - scenario @ loading - asked.base @ conflict.prices
            # The pilot may never see a rare event, so the spread is at least a tenth of its size.
            spread = max(usual.std(), abs(conflict.miss - usual.mean()) / 10)
            found.append((index, conflict.prices, conflict.miss, spread, offset))
        if found:
            owners, prices, misses, spreads, offsets = map(np.array, zip(*found, strict=True))
            self._add(x, owners, prices, misses, spreads)
            if self.shares:
                self._keep(prices, offsets, self.spread[-len(found) :])

    def _supplied(self, conflict: Conflict, coefficients: Floats) -> Floats:
        recourse = self._model.recourse
        return coefficients @ (conflict.prices[recourse.row] * conflict.recourse[recourse.column])

    def _add(
        self, x: Floats, owners: Indices, prices: Floats, misses: Floats, spreads: Floats
    ) -> None:
        if not len(owners):
            return
        technology = self._model.technology
        terms = technology.at(self._scenarios[owners]) * prices[:, technology.row]
        slopes = (self._by_variable @ terms.T).T
        # A conflict may be the same in all scenarios.
        least = 1e-4 * np.maximum(np.abs(slopes).max(axis=1), misses)
        self.owner = np.append(self.owner, owners)
        self.slope = np.vstack([self.slope, slopes])
        self.level = np.append(self.level, slopes @ x + misses)
        self.spread = np.append(self.spread, np.maximum(spreads, least))

    def _keep(self, prices: Floats, offsets: Floats, spreads: Floats) -> None:
        room = max(min(_MOST_SHARED, 2 * _MOST_ENTRIES // max(prices.shape[1], 1)), 1)
        self._prices = np.vstack([self._prices, prices])[-room:]
        self._offsets = np.append(self._offsets, offsets)[-room:]
        self._spreads = np.append(self._spreads, spreads)[-room:]
