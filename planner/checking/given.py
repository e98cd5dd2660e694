"""The decision to be checked, from a result, a file or a mapping."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from planner.certification.certificate import CERTIFICATE_VERSION, Certificate
from twostage.base.arrays import Flags
from twostage.base.errors import InputWarning
from twostage.base.files.storage import FilePath, read_json, require_version
from twostage.models.model import Model
from twostage.models.reuse import reused_rows, row_digests
from twostage.recourse.violation import Trial
from twostage.saa import DECISION_VERSION, Solution
from twostage.scenarios.streams import Stream

Decision = Solution | Certificate | Mapping[str, Any] | FilePath
_VERSIONS = {"saaplan-decision": DECISION_VERSION, "saaplan-certificate": CERTIFICATE_VERSION}


@dataclass(frozen=True)
class Given:
    """A decision as it would be stored, and what to call it in a message."""

    stored: Mapping[str, Any]
    place: str = "the decision"

    @classmethod
    def read(cls, decision: Decision) -> "Given":
        if isinstance(decision, Solution | Certificate):
            return cls(decision.to_dict())
        if isinstance(decision, Mapping):
            return cls(decision if isinstance(decision.get("x"), Mapping) else {"x": decision})
        stored = read_json(decision)
        if newest := _VERSIONS.get(str(stored.get("format"))):
            require_version(stored, newest, decision)
        return cls(stored, os.fspath(decision))

    @property
    def tol(self) -> float | None:
        tol = self.stored.get("tol")
        return tol if "format" in self.stored and isinstance(tol, float) else None

    def seen(self, model: Model, stream: Stream) -> Flags:
        """Which of the model's rows of data equal one that the decision was solved on."""
        rows = model.distribution.observed
        assert rows is not None
        if not reused_rows(model, self.stored, stream, None):
            return np.zeros(len(rows), dtype=bool)
        digests, stored = [row_digests(row[None]) for row in rows], self.stored["row_digests"]
        width = len(digests[0])
        return np.isin(digests, [stored[at : at + width] for at in range(0, len(stored), width)])

    def reused_in(self, trial: Trial) -> int:
        """How many of the trial's rows the decision was solved on."""
        if count := reused_rows(trial.model, self.stored, trial.stream, trial.samples):
            warnings.warn(
                f"{self.place} was solved on rows equal to {count:,} of these. If they are the "
                "same rows, the violation is too low: check it on rows that it has not seen.",
                InputWarning,
                stacklevel=5,
            )
        return count
