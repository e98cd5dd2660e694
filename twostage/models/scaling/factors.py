"""A unit for each row and variable, found from the numbers alone.

Rows and variables are the nodes of a graph whose edges are the coefficients, and all sizes are
logarithms to base 2. Writing a row or a variable in other units moves its node's unit by just that
much, so the scaled model stays the same.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from twostage.base.arrays import Flags, Floats, Indices
from twostage.models.graphs import connected_parts
from twostage.models.model import Model
from twostage.models.scaling.typical import Typical

# Demands pull their rows gently: enough to keep a long chain of losses from drifting.
_PULL = 1 / 16
_OUTLIER, _REWEIGHTINGS = 6.0, 4
_DENSE_NODES = 400
# How far below its demands a part's unit may go for its least limit, and for its least spread.
_FOR_A_LIMIT, _FOR_A_SPREAD = 7.0, 17.0
# How far below its limits a part's demands are believed.
_BELOW_LIMITS = 23.0
_LEAST_COST, _GREATEST_COST = -10.0, 23.0
_GREATEST_POWER = 400
_FAINTEST_ROW = -20.0


@dataclass(frozen=True, eq=False)
class Units:
    """Powers of two, so that scaling loses no digit. Each array has the first stage first.

    `anchored` marks the rows whose unit comes from what the model demands, not only what it allows.
    """

    rows: Floats
    columns: Floats
    cost: float
    anchored: Flags


@dataclass(frozen=True, eq=False)
class _Marks:
    """Sizes that belong to nodes, such as a right-hand side to its row."""

    node: Indices
    size: Floats

    @staticmethod
    def of(nodes: Indices, values: Floats) -> "_Marks":
        kept = np.isfinite(values) & (values > 0)
        return _Marks(nodes[kept], np.log2(values[kept]))

    def __add__(self, other: "_Marks") -> "_Marks":
        return _Marks(np.append(self.node, other.node), np.append(self.size, other.size))

    def where(self, kept: Flags) -> "_Marks":
        return _Marks(self.node[kept], self.size[kept])

    def quantile(self, part: Indices, unit: Floats, share: float) -> Floats:
        """For each part, in the present units; NaN for one without marks."""
        groups, sizes = part[self.node], self.size - unit[self.node]
        counts = np.bincount(groups, minlength=len(part))
        places = np.cumsum(counts) - counts + (share * (counts - 1)).astype(np.intp)
        ordered = np.append(sizes[np.lexsort((sizes, groups))], np.nan)
        return np.asarray(ordered[np.where(counts > 0, places, -1)])


class _Graph:
    def __init__(self, model: Model, typical: Typical) -> None:
        first, second = model.first, model.second
        early = len(first.rows)
        self.height = early + len(second.rows)
        self.count = self.height + model.n1 + model.n2
        nodes = np.arange(self.count)
        rows, columns = nodes[: self.height], nodes[self.height :]
        self.late = ((nodes >= early) & (nodes < self.height)) | (nodes >= self.height + model.n1)
        self.integer = np.concatenate([rows < 0, first.integer, second.integer])

        a, t, w = sparse.coo_array(first.matrix), model.technology, model.recourse
        row = np.concatenate([a.row, early + t.row, early + w.row])
        column = self.height + np.concatenate([a.col, t.column, model.n1 + w.column])
        sizes = np.concatenate([np.abs(a.data), typical.sizes(t), typical.sizes(w)])
        switch = self.integer[column]
        kept = (sizes > 0) & ~switch
        self.row, self.column, self.size = row[kept], column[kept], np.log2(sizes[kept])

        low, high = (np.append(np.zeros(early), end) for end in typical.ends(model.shift))
        lower = np.append(first.row_lower, second.row_lower)
        upper = np.append(first.row_upper, second.row_upper)
        self.demands = _Marks.of(rows, np.maximum(lower + high, -(upper + low)))
        self.spreads = _Marks.of(rows, high - low)
        self.limits = _Marks.of(row[switch], sizes[switch])
        for ends in (lower + low, upper + high):
            self.limits += _Marks.of(rows, np.abs(ends))
        bounds = np.abs(
            [np.append(first.lower, second.lower), np.append(first.upper, second.upper)]
        )
        self.limits += _Marks.of(columns, bounds.max(axis=0))
        self.floors = _Marks.of(columns, bounds.min(axis=0))
        self.costs = _Marks.of(columns, np.append(np.abs(first.cost), typical.sizes(model.cost)))


def units_of(model: Model, typical: Typical) -> Units:
    graph = _Graph(model, typical)
    # A decision that reaches the second stage takes its unit from there, later.
    crossing = graph.late[graph.row] & ~graph.late[graph.column]
    reaches = np.isin(graph.column, graph.column[crossing])
    part = connected_parts(graph.count, graph.row[~reaches], graph.column[~reaches])
    unit = _balanced(graph, ~reaches, part)

    wanted = _wanted(graph, part, unit)
    allowed = (graph.limits + graph.floors).quantile(part, unit, 0.5)
    shift = np.where(graph.integer, 0.0, np.nan)
    anchored = np.zeros(graph.count, dtype=bool)
    for seeds in (wanted, allowed):
        for stage in (graph.late, ~graph.late):
            shift = np.where(np.isnan(shift) & stage, seeds, shift)
            shift = _spread_out(graph, reaches, part, unit, shift)
        if seeds is wanted:
            anchored = ~np.isnan(shift[part])
    adrift = np.isnan(shift[part])
    whole = connected_parts(graph.count, graph.row, graph.column)
    shift[whole[adrift]] = 0
    unit += np.nan_to_num(_spread_out(graph, reaches, part, unit, shift))[part]

    unit -= _lifts(graph, unit)
    cost = _cost_unit(graph, unit, adrift)
    # Nothing but its costs says how large such a part is.
    prices = _Marks(graph.costs.node, cost - graph.costs.size)
    unit += np.where(
        adrift & ~graph.integer, np.nan_to_num(prices.quantile(whole, unit, 0.5))[whole], 0
    )
    powers = _nearest_powers(np.append(unit, cost))
    rows, columns = powers[: graph.height], powers[graph.height : -1]
    return Units(rows, columns, float(powers[-1]), anchored[: graph.height])


def _nearest_powers(sizes: Floats) -> Floats:
    return np.asarray(np.exp2(np.clip(np.floor(sizes + 0.5), -_GREATEST_POWER, _GREATEST_POWER)))


def _balanced(graph: _Graph, edges: Flags, part: Indices) -> Floats:
    """Units that bring these coefficients near 1, by least squares (Curtis and Reid's scaling).

    A big-M, or a chain of factors, vanishes unless it lies on a cycle of the graph.
    """
    demanding = np.isin(graph.spreads.node, graph.demands.node)
    pulled = graph.demands + graph.spreads.where(~demanding)
    loose = np.setdiff1d(part, part[pulled.node])
    count, extra = int(edges.sum()), len(pulled.node) + len(loose)
    places = np.arange(count + extra)
    incidence = sparse.csr_array(
        (
            np.append(np.ones(count + extra), -np.ones(count)),
            (
                np.append(places, places[:count]),
                np.concatenate([graph.row[edges], pulled.node, loose, graph.column[edges]]),
            ),
        ),
        shape=(count + extra, graph.count),
    )
    targets = np.concatenate([graph.size[edges], pulled.size, np.zeros(len(loose))])
    trust = weights = np.where(places < count, 1.0, _PULL)
    for _ in range(_REWEIGHTINGS):
        weighted = incidence.T @ sparse.diags_array(weights)
        unit = _solved(weighted @ incidence, weighted @ targets)
        misses = np.abs(incidence @ unit - targets)
        if misses.max(initial=0) <= _OUTLIER:
            break
        # One stray number, such as 1e-17 for zero, must not drag its neighbours along.
        weights = trust / np.maximum(misses / _OUTLIER, 1) ** 2
    return unit


def _solved(matrix: sparse.sparray, right: Floats) -> Floats:
    if len(right) <= _DENSE_NODES:
        return np.asarray(np.linalg.solve(matrix.toarray(), right), dtype=float)
    from scipy.sparse.linalg import spsolve

    return np.asarray(spsolve(sparse.csc_matrix(matrix), right, permc_spec="MMD_AT_PLUS_A"))


def _wanted(graph: _Graph, part: Indices, unit: Floats) -> Floats:
    """Each part's unit by its demands, made finer where a smaller number must be resolved."""
    usual = graph.demands.quantile(part, unit, 0.5)
    usual = np.where(np.isnan(usual), graph.spreads.quantile(part, unit, 0.5), usual)
    believed = np.fmax(usual, graph.limits.quantile(part, unit, 0.5) - _BELOW_LIMITS)
    usual = np.where(np.isnan(usual), np.nan, believed)
    limit = np.maximum(graph.limits.quantile(part, unit, 0), usual - _FOR_A_LIMIT)
    spread = np.maximum(graph.spreads.quantile(part, unit, 0), usual - _FOR_A_SPREAD)
    return np.asarray(np.fmin(usual, np.fmin(limit, spread)))


def _spread_out(graph: _Graph, edges: Flags, part: Indices, unit: Floats, shift: Floats) -> Floats:
    """Give each part that touches a settled one the shift that brings those coefficients near 1."""
    row, column, size = graph.row[edges], graph.column[edges], graph.size[edges]
    allowed = graph.limits.quantile(part, unit, 0.5)
    while True:
        settled = unit + shift[part]
        asked = _Marks(row, size + settled[column]) + _Marks(column, settled[row] - size)
        asked = asked.where(np.isnan(settled[asked.node]) & ~np.isnan(asked.size))
        if not len(asked.node):
            return shift
        middle = (asked.quantile(part, unit, 0) + asked.quantile(part, unit, 0.5)) / 2
        shift = np.where(np.isnan(middle), shift, np.fmin(middle, allowed))


def _lifts(graph: _Graph, unit: Floats) -> Floats:
    """An outlier can make a row's unit so coarse that the solver would see no variable in it."""
    largest = np.full(graph.count, -np.inf)
    np.maximum.at(largest, graph.row, graph.size + unit[graph.column] - unit[graph.row])
    return np.where(np.isfinite(largest), np.maximum(_FAINTEST_ROW - largest, 0), 0)


def cost_unit_of(costs: Floats) -> float:
    """The unit for costs of these sizes, on variables that have theirs."""
    return float(_nearest_powers(np.array(_middle_cost(np.log2(costs[costs > 0])))))


def _cost_unit(graph: _Graph, unit: Floats, adrift: Flags) -> float:
    costs = graph.costs.where(~adrift[graph.costs.node] | graph.integer[graph.costs.node])
    return _middle_cost(costs.size + unit[costs.node])


def _middle_cost(sizes: Floats) -> float:
    """The middle cost, or less if the least would then sink below the solver's dual tolerance."""
    if not len(sizes):
        return 0.0
    sizes = np.sort(sizes)
    middle = sizes[(len(sizes) - 1) // 2]
    return float(min(middle, max(sizes[0] - _LEAST_COST, sizes[-1] - _GREATEST_COST)))
