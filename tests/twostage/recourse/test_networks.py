"""Verdicts on meshed networks, against one linprog a day on the voltage angles."""

import logging
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.linalg import block_diag
from scipy.optimize import linprog

import saaplan
from twostage.base.parallel import Workers
from twostage.models.rows import Inequalities
from twostage.recourse import chunks, parts
from twostage.recourse.check import RecourseCheck
from twostage.recourse.costs import recourse_problem, total_costs
from twostage.solver.problem import Options
from twostage.solver.reference import linprog_arguments

HOURS, LOSS, STORED_HOURS = 4, 0.9, 3


@dataclass
class Grid:
    """A ring with chords. Each bus may build gas, wind and a battery, and some lines stay idle."""

    incidence: np.ndarray
    reactance: np.ndarray
    idle: np.ndarray
    prices: np.ndarray
    load: np.ndarray
    wind: np.ndarray

    @classmethod
    def of(cls, seed, days):
        rng = np.random.default_rng(seed)
        buses = int(rng.integers(4, 7))
        pairs = [(k, k + 1) for k in range(buses - 1)] + [(0, buses - 1), (0, 2), (1, 3)]
        incidence = np.array([np.eye(buses)[b] - np.eye(buses)[a] for a, b in pairs]).T
        usual = 10 ** rng.uniform(1, 4, (buses, 1)) * rng.uniform(0.5, 1, (buses, HOURS))
        return cls(
            incidence,
            rng.uniform(0.05, 0.3, len(pairs)) * 10.0 ** rng.integers(0, 6),
            rng.random(len(pairs)) < 0.2,
            rng.uniform(0.5, 1.5, 3 * buses + len(pairs))
            * np.repeat([100, 40, 15, 5], [buses] * 3 + [len(pairs)]),
            usual * rng.uniform(0.85, 1, (days, buses, HOURS)),
            rng.random((buses, HOURS)).round(1) * rng.uniform(0.85, 1, (days, buses, HOURS)),
        )

    def equations(self):
        """The buses' balances and the batteries' levels, in gas, wind, out, in, level and flow."""
        buses, hourly = len(self.incidence), np.eye(HOURS)
        one, flows = np.eye(buses * HOURS), np.kron(self.incidence, hourly)
        change = np.kron(np.eye(buses), np.roll(hourly, 1, axis=0) - hourly)
        return np.block(
            [
                [one, one, one, -one, 0 * one, flows],
                [0 * one, 0 * one, -one / LOSS, LOSS * one, change, 0 * flows],
            ]
        )

    def model(self):
        """As modelling tools write it: free variables, limits as rows, and a law for each cycle."""
        buses, lines = self.incidence.shape
        tree, chords = self.incidence[:, : buses - 1], self.incidence[:, buses - 1 :]
        cycles = np.hstack([-np.linalg.lstsq(tree, chords, rcond=None)[0].T.round(), np.eye(3)])
        laws = np.kron(cycles * self.reactance, np.eye(HOURS))
        equal = np.vstack([self.equations(), np.pad(laws, ((0, 0), (5 * buses * HOURS, 0)))])
        battery = np.kron([[1], [1], [STORED_HOURS]], np.eye(buses))
        most = block_diag(np.eye(2 * buses), battery, np.eye(lines)).repeat(HOURS, axis=0)
        least = most * (np.arange(len(most)) >= 5 * buses * HOURS)[:, None]
        each, first_wind = np.eye(len(most)), len(equal) + buses * HOURS
        places = list(enumerate(np.ndindex(buses, HOURS)))
        random = {f"r{k}": self.load[:, b, t] for k, (b, t) in places}
        random |= {f"x{buses + b}:r{first_wind + k}": self.wind[:, b, t] for k, (b, t) in places}
        return saaplan.build_model(
            c=self.prices,
            q=np.arange(len(most)) < buses * HOURS,
            T=np.vstack([np.zeros((len(equal), most.shape[1])), most, least]),
            W=np.vstack([equal, -each, each]),
            h=np.zeros(len(equal) + 2 * len(most)),
            sense=["="] * len(equal) + [">="] * 2 * len(most),
            x_bounds=(0, np.append(np.full(3 * buses, np.inf), np.where(self.idle, 0, np.inf))),
            y_bounds=(-np.inf, np.inf),
            random=random,
        )

    def decision(self):
        """The cheapest for the first six days, so that the others lie close to its limits."""
        first = replace(self, load=self.load[:6], wind=self.wind[:6]).model()
        return np.array(list(saaplan.solve(first, exact=True, method="extensive").x.values()))

    def unserved(self, x):
        """Each day's least load shed, as a share of its load."""
        lines, size = len(self.reactance), self.load[0].size
        gas, wind, battery, line = np.split(x.repeat(HOURS), np.arange(1, 4) * size)
        drops = np.kron((self.incidence * self.reactance.mean() / self.reactance).T, np.eye(HOURS))
        flows = np.eye(lines * HOURS, 5 * size + lines * HOURS, k=5 * size)
        matrix = sparse.block_array(
            [[self.equations(), None, sparse.eye_array(2 * size, size)], [flows, -drops, None]]
        )
        endless, zeros = np.full(size, np.inf), np.zeros(size)
        lower = np.concatenate([*[zeros] * 5, -line, -endless, zeros])
        cost = np.arange(len(lower)) >= len(lower) - size
        for load, breeze in zip(self.load, self.wind, strict=True):
            limits = [gas, wind * breeze.ravel(), battery, battery, STORED_HOURS * battery]
            bounds = np.column_stack([lower, np.concatenate([*limits, line, endless, endless])])
            sides = np.pad(load.ravel(), (0, matrix.shape[0] - size))
            yield linprog(cost, A_eq=matrix, b_eq=sides, bounds=bounds).fun / load.sum()


def assert_like_the_angles(seed, monkeypatch, days=24):
    grid = Grid.of(seed, days)
    model = grid.model()
    scenarios = model.distribution.observed
    x = grid.decision()
    shed = np.array(list(grid.unserved(x)))
    clear = (shed < 1e-11) | (shed > 1e-6)
    assert clear[:6].all() and shed.max() > 1e-6
    for worth in (0, 10**9):  # through the filters, and by the LP on the model's own rows
        monkeypatch.setattr(parts, "_WORTH_A_FORM", worth)
        failed = RecourseCheck(Inequalities(model), x, Options()).failures(scenarios)
        assert list(failed[clear]) == list(shed[clear] > 1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_verdicts_with_kirchhoffs_laws_storage_and_idle_lines(seed, monkeypatch):
    assert_like_the_angles(seed, monkeypatch)


def test_projections_spare_the_solver_on_days_with_room_and_on_days_far_short():
    grid = Grid.of(0, 200)
    model = grid.model()
    check = RecourseCheck(Inequalities(model), np.full(model.n1, grid.load.max()), Options())
    assert not check.failures(model.distribution.observed).any()
    starved = RecourseCheck(Inequalities(model), np.full(model.n1, grid.load.min()), Options())
    assert starved.failures(model.distribution.observed).all()
    assert check.solved + starved.solved < 10


def test_two_jobs_give_the_same_verdicts_costs_and_ranking(monkeypatch):
    grid = Grid.of(1, 40)
    model = grid.model()
    scenarios, x = model.distribution.observed, grid.decision()

    def answers(jobs):
        options = Options(workers=Workers(jobs))
        check = RecourseCheck(Inequalities(model), x, options)
        costs = total_costs(model, x, scenarios, options)
        return np.array([check.failures(scenarios), check.shortfalls(scenarios), costs])

    whole = answers(1)
    monkeypatch.setattr(chunks, "_LARGE_ROWS", 0)
    monkeypatch.setattr(chunks, "_CHUNK_ROWS", 4000)
    assert (answers(2) == answers(1)).all()
    assert answers(2) == pytest.approx(whole, abs=1e-6)
    assert list(whole[1] > 1e-6) == list(whole[0] == 1) == list(whole[2] == np.inf)


@pytest.mark.filterwarnings("ignore")
def test_pypsas_own_network_passes_its_sample_and_fails_what_linprog_fails(shared, caplog):
    pypsa = pytest.importorskip("pypsa")
    caplog.set_level(logging.ERROR)
    network, rng = pypsa.Network(shared / "grid" / "storage-hvdc.nc"), np.random.default_rng(0)
    history = {}
    for name in ("loads_t.p_set", "generators_t.p_max_pu", "storage_units_t.inflow"):
        table = getattr(network, name.split(".")[0])[name.split(".")[1]]
        history[name] = pd.concat([table] * 24, ignore_index=True)
        history[name] *= rng.uniform(0.85, 1, history[name].shape)
    model = saaplan.from_pypsa(network, history=history)
    scenarios, decision = model.distribution.observed, saaplan.solve(model, 4).x
    x = np.array(list(decision.values()))
    programs = (linprog_arguments(recourse_problem(model, x, one[None])) for one in scenarios)
    expected = [linprog(**program).status == 2 for program in programs]
    assert 4 <= expected.count(False) < 24
    assert saaplan.check(model, decision, exact=True).failures == sum(expected)
    check = RecourseCheck(Inequalities(model), x, Options())
    assert [check.failures(one[None])[0] for one in scenarios] == expected
