"""Each experiment's runs, reduced to rows that stand beside the published ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import TypeVar

import numpy as np

from experiments.paper import published
from experiments.paper.records import Finding, Generation, Paddings, Row, Separations, Violation
from experiments.paper.runs import Run
from twostage.base.report import Table
from twostage.scenarios.intervals import Moments

Done = Sequence[tuple[Run, Row]]
Kind = TypeVar("Kind", bound=Finding)


@dataclass(frozen=True)
class Reduced:
    """`rows` hold the numbers; `table` is their printed form."""

    rows: list[Row]
    table: Table


def _grouped(
    done: Done, kind: type[Kind], key: Callable[[Run], tuple[int, ...]]
) -> dict[tuple[int, ...], list[Kind]]:
    groups: dict[tuple[int, ...], list[Kind]] = {}
    for run, record in sorted(done, key=lambda pair: (key(pair[0]), pair[0].replication)):
        groups.setdefault(key(run), []).append(kind.from_dict(record))
    return groups


def _spread(name: str, values: Sequence[float]) -> Row:
    """The mean, the half-width of its 95% interval, and the range."""
    moments = Moments.of(np.array(values))
    interval = moments.interval(0.05)
    margin = None if interval is None else interval.high - moments.mean
    ends = {f"{name}_min": min(values), f"{name}_max": max(values)}
    return {name: moments.mean, f"{name}_margin": margin, **ends}


def _with_margin(row: Row, name: str, digits: int, scale: float = 1) -> str:
    margin = row[f"{name}_margin"]
    text = f"{row[name] * scale:.{digits}f}"
    return text if margin is None else f"{text} ± {margin * scale:.{digits}f}"


def _share(value: float | None) -> str:
    return "-" if value is None else f"{100 * value:.1f}%"


def violation_table(done: Done) -> Reduced:
    paper = published.INTEGER if done[0][0].integer else published.CONTINUOUS
    rows = []
    groups = _grouped(done, Violation, lambda run: (run.n, run.m, run.samples))
    for (n, m, samples), records in groups.items():
        row: Row = {"n": n, "m": m, "samples": samples, "runs": len(records)}
        row |= _spread("objective", [record.objective for record in records])
        row |= _spread("violation", [record.violation for record in records])
        for name, value in paper[n, m, samples]._asdict().items():
            row[f"paper_{name}"] = round(value / 100, 6) if "violation" in name else value
        rows.append(row)
    header = ("n", "m", "N", "runs", "objective", "paper", "violation, %", "paper")
    lines = [
        (
            *(str(row[key]) for key in ("n", "m", "samples", "runs")),
            *(_with_margin(row, name, 1) for name in ("objective", "paper_objective")),
            *(_with_margin(row, name, 2, 100) for name in ("violation", "paper_violation")),
        )
        for row in rows
    ]
    return Reduced(rows, Table(header, lines))


def padding_table(done: Done, gammas: Sequence[float]) -> Reduced:
    rows, lines = [], []
    for (samples,), records in _grouped(done, Paddings, lambda run: (run.samples,)).items():
        plain = fmean(record.plain for record in records)
        costs = np.array([record.objective for record in records])
        reliable = np.array([record.reliable for record in records])
        premium = float(costs[reliable].min()) / plain - 1 if reliable.any() else None
        paper_premium = published.RELIABILITY_PREMIUM.get(samples)
        paper_gamma = published.FIRST_RELIABLE_GAMMA.get(samples)
        rows += [
            {
                "samples": samples,
                "gamma": gamma,
                "runs": len(records),
                "objective": float(costs[:, k].mean()),
                "reliable_share": float(reliable[:, k].mean()),
                "plain_objective": plain,
                "premium": premium,
                "paper_premium": paper_premium,
                "paper_first_reliable_gamma": paper_gamma,
            }
            for k, gamma in enumerate(gammas)
        ]
        first, every = (
            next(
                (f"{g:g}" for g, hit in zip(gammas, hits, strict=True) if hit), f"> {gammas[-1]:g}"
            )
            for hits in (reliable.max(axis=0), reliable.min(axis=0))
        )
        counts = (str(samples), str(len(records)), f"{plain:.1f}")
        lines.append(
            (*counts, first, str(paper_gamma or "-"), every, _share(premium), _share(paper_premium))
        )
    header = (
        "N",
        "runs",
        "plain SAA",
        "γ, first reliable",
        "paper",
        "γ, all",
        "extra cost",
        "paper",
    )
    return Reduced(rows, Table(header, lines))


def separation_table(done: Done) -> Reduced:
    rows = []
    groups = _grouped(done, Separations, lambda run: (run.m, run.factors))
    for (m, factors), (record,) in groups.items():
        paper = published.SEPARATIONS[m, factors]
        theirs = {
            "general": (
                600,
                paper.general_gap / 100,
                paper.general_nodes,
                paper.general_lp_gap / 100,
            ),
            "fixed": (paper.fixed_seconds, 0.0, 0, 0.0),
        }
        for milp, figures in theirs.items():
            keys = ("seconds", "gap", "nodes", "lp_gap")
            ours = {key: record.to_dict()[milp][key] for key in ("solved", *keys)}
            cited = {f"paper_{key}": value for key, value in zip(keys, figures, strict=True)}
            rows.append({"m": m, "factors": factors, "milp": milp, **ours, **cited})
    lines = [
        (
            f"{row['m']},{row['factors']}",
            row["milp"],
            f"{'' if row['solved'] else '>'}{row['seconds']:.3g}",
            f"{'>' if row['milp'] == 'general' else ''}{row['paper_seconds']:g}",
            *(_share(row[key]) for key in ("gap", "paper_gap")),
            *(str(row[key]) for key in ("nodes", "paper_nodes")),
            *(_share(row[key]) for key in ("lp_gap", "paper_lp_gap")),
        )
        for row in rows
    ]
    header = ("m,l", "MILP", "time", "paper", "gap", "paper", "nodes", "paper", "LP gap", "paper")
    return Reduced(rows, Table(header, lines))


def generation_table(done: Done) -> Reduced:
    rows, keys = [], published.Generation._fields
    for (n, m), records in _grouped(done, Generation, lambda run: (run.n, run.m)).items():
        solved = [record for record in records if record.solved]
        row: Row = {"n": n, "m": m, "runs": len(records), "solved": len(solved)}
        for key, theirs in zip(keys, published.GENERATION[n, m], strict=True):
            row[key] = fmean(getattr(record, key) for record in solved) if solved else None
            row[f"paper_{key}"] = theirs
        rows.append(row)
    lines = [
        (
            *(str(row["n"]), str(row["m"]), f"{row['solved']}/{row['runs']}"),
            *(
                "-" if row[k] is None else f"{row[k]:.3g}"
                for key in keys
                for k in (key, f"paper_{key}")
            ),
        )
        for row in rows
    ]
    header = ("n", "m", "solved", "seconds", "paper", "in MILPs", "paper", "MILPs", "paper")
    return Reduced(rows, Table(header, lines))
