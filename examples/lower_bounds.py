"""Two models that show how far a theorem about plain SAA can go. See docs/theory/known.md.

Use one as `saaplan compare examples/lower_bounds.py:parabola --samples 3 --eps 60% --out DIR`.
"""

import math
from itertools import combinations_with_replacement

import numpy as np
from scipy import stats

import saaplan

# No two sums of three of these are equal.
MARKS = (0, 1, 4, 13, 32, 71, 124, 218)


def parabola() -> saaplan.Model:
    """On three scenarios, plain SAA gives the one decision that suits those and no others.

    Each sample of three has its own point on the parabola v = u², at the mean of its marks. A
    scenario allows the hull of the points of the samples that hold it, and of one apex that keeps
    every sample feasible. Its cost makes a sample's mean cost the tangent at that sample's point.
    """
    apex = (MARKS[-1] / 2, MARKS[-1] ** 2)
    scenarios = []
    for mark in MARKS:
        means = sorted((mark + a + b) / 3 for a, b in combinations_with_replacement(MARKS, 2))
        corners = np.array([*((mean, mean**2) for mean in means), apex])
        run, rise = (np.roll(corners, -1, axis=0) - corners).T
        normals = np.column_stack([-rise, run]) / np.abs(run)[:, None]
        scenarios.append([*normals.T.ravel(), *(normals * corners).sum(axis=1), -2 * mark])
    edges = [f"edge_{k}" for k in range(len(corners))]
    return saaplan.build_model(
        c=[0, 1],
        q=[],
        T=np.ones((len(edges), 2)),
        W=np.zeros((len(edges), 0)),
        h=np.zeros(len(edges)),
        random=saaplan.Discrete(scenarios),
        entries=[*(f"{x}:{edge}" for x in "uv" for edge in edges), *edges, "u:objective"],
        x_bounds=(None, None),
        x_names=["u", "v"],
        row_names=edges,
        name="parabola",
    )


def sawtooth(folds: int = 6, eps: float = 0.1) -> saaplan.Model:
    """Two first-stage variables can serve any chosen set of the folds − 1 rare scenarios.

    At (t, t²), with t an odd multiple of 2^−folds, the recourse has to fold t again and again, and
    scenario j asks that fold j − 1 be at least ½. Nothing costs anything. Keep to 8 folds or
    fewer for solving: a vertex is only 4^−folds from its neighbours' chord.
    """
    rare, g = folds - 1, np.eye(folds + 1)
    start, roof = ([-1, 0], g[0], 0), ([-1, 1], 4.0 ** -np.arange(folds + 1) - g[0], 0)
    rising = [([0, 0], 2 * g[k] - g[k + 1], 0) for k in range(folds)]
    falling = [([0, 0], -2 * g[k] - g[k + 1], -2) for k in range(folds)]
    asked = [([0, 0], g[j], 0) for j in range(rare)]
    T, W, h = zip(start, roof, *rising, *falling, *asked, strict=True)
    chance = math.e * eps / rare
    return saaplan.build_model(
        c=[0, 0],
        q=np.zeros(folds + 1),
        T=T,
        W=np.array(W),
        h=h,
        sense=["=", *[">="] * (len(h) - 1)],
        random=saaplan.Discrete(np.eye(folds, rare) / 2, [*[chance] * rare, 1 - rare * chance]),
        entries=[f"r{row}" for row in range(len(h) - rare, len(h))],
        x_bounds=[(0, 1), (None, 1)],
        x_names=["t", "s"],
        y_names=[f"g_{k}" for k in range(folds + 1)],
        name="sawtooth",
    )


def sawtooth_risk(folds: int, eps: float, samples: list[int]) -> np.ndarray:
    """The chance, at each sample size, that some basic optimal solution has a violation above eps.

    That is the chance that more than a share 1/e of the rare scenarios go unseen.
    """
    rare = folds - 1
    unseen, law, risks = np.arange(rare + 1), np.eye(1, rare + 1, rare)[0], []
    for _ in range(stats.binom.isf(1e-12, max(samples), math.e * eps).astype(int) + 1):
        risks.append(law[unseen > rare / math.e].sum())
        found = law * unseen / rare
        law += np.append(found[1:], 0) - found
    hits = np.arange(len(risks))
    return np.array([stats.binom.pmf(hits, size, math.e * eps) @ risks for size in samples])
