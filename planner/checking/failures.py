"""The scenarios that leave a decision no recourse: which they are, and a file of them."""

from dataclasses import dataclass, field, replace

import numpy as np

from twostage.base.arrays import Floats, Indices
from twostage.base.files.storage import FilePath, csv_text, require_vacant, write_new
from twostage.models.model import Model
from twostage.recourse.conflicts import MOST_EXPLAINED, Conflict, find_conflicts
from twostage.recourse.violation import Tally, Trial
from twostage.scenarios.history.observed import History
from twostage.scenarios.history.selection import Selection
from twostage.scenarios.streams import Purpose


@dataclass(frozen=True, eq=False)
class Failures:
    """The failing scenarios that a trial kept, in the order in which it met them.

    With rows of data, `positions` are their places in the `history`, counted from 0.
    """

    model: Model
    scenarios: Floats
    weights: Floats
    history: History | None = None
    positions: Indices = field(default_factory=lambda: np.empty(0, np.intp))

    @classmethod
    def of(cls, trial: Trial, tally: Tally, rows: Selection | None) -> "Failures":
        """`rows` are those of a history that the trial's model deals out."""
        kept = np.vstack([np.empty((0, trial.model.distribution.dim + 1)), *tally.failed])
        failures = cls(trial.model, kept[:, :-1], kept[:, -1])
        if rows is None:
            return failures
        # Equal rows fare alike, so a failing row is known by its values.
        tested, failing = tested_places(trial, rows), {row.tobytes() for row in failures.scenarios}
        failed = np.array([row.tobytes() in failing for row in rows.history.rows[tested]], bool)
        return replace(failures, history=rows.history, positions=tested[failed])

    def conflicts(self, trial: Trial) -> list[Conflict]:
        # Drawn scenarios come in random order, so the first of them are typical.
        chosen = slice(None if trial.samples is None else MOST_EXPLAINED)
        scenarios, weights = self.scenarios[chosen], self.weights[chosen]
        return find_conflicts(trial.model, trial.x, scenarios, weights, trial.options)

    def names(self, most: int | None = None) -> list[str]:
        """The user's own name or date for each row of data, or else its number; in file order."""
        if self.history is None:
            return []
        return [self.history.name(row) for row in np.sort(self.positions)[:most].tolist()]

    def csv(self) -> str:
        """A file of data, with the rows' own names if they have any."""
        history, header = self.history, self.model.components
        if history is None:
            return csv_text(header, self.scenarios.tolist())
        rows = history.rows[np.sort(self.positions)].tolist()
        if history.names is None and history.times is None:
            return csv_text(header, rows)
        named = ([name, *row] for name, row in zip(self.names(), rows, strict=True))
        return csv_text(["scenario" if history.times is None else "date", *header], named)


def tested_places(trial: Trial, rows: Selection) -> Indices:
    """The places in the file of the rows that a trial tests: it is dealt their numbers instead."""
    numbers = replace(rows, history=History(np.arange(len(rows.history.rows)))).dealt()
    if trial.samples is None:
        return numbers.rows.ravel().astype(np.intp)
    return trial.stream.draw(numbers, Purpose.TEST, trial.samples).ravel().astype(np.intp)


@dataclass(frozen=True)
class FailuresFile:
    path: FilePath
    overwrite: bool

    def reserve(self, trial: Trial, rows: Selection | None) -> None:
        """Refuse a file that this trial would not write, going by the first failures."""

        def is_rerun(held: bytes) -> bool:
            opening = replace(trial, cost=False)
            if trial.samples is not None:
                opening = replace(opening, samples=min(trial.samples, trial.block))
            header, *lines = Failures.of(opening, opening.run(), rows).csv().encode().splitlines()
            return held.startswith(header) and set(lines) <= set(held.splitlines())

        require_vacant(self.path, overwrite=self.overwrite, is_rerun=is_rerun)

    def write(self, failures: Failures) -> None:
        write_new(self.path, failures.csv(), overwrite=self.overwrite)
