"""A frontier's files."""

import hashlib
import json
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from planner.frontiers.points import FRONTIER_VERSION, Frontier
from twostage.base.errors import InputWarning
from twostage.base.files.storage import (
    FilePath,
    csv_text,
    json_text,
    require_vacant,
    require_writable,
    write_atomically,
    write_new,
)

_PLOTS = ("png", "pdf", "svg")


class FrontierFolder:
    """Made before the work starts, to refuse a folder that holds the files of another run."""

    def __init__(
        self,
        path: FilePath | None,
        formats: Sequence[str],
        inputs: Mapping[str, object],
        overwrite: bool,
    ) -> None:
        self._path = None if path is None else Path(path)
        self._overwrite = overwrite
        self._endings = list(dict.fromkeys(["png", *formats]))
        self._run = hashlib.sha256(repr(sorted(inputs.items())).encode()).hexdigest()[:16]
        if formats:
            from experiments.plots.canvas import require_formats

            require_formats(formats)
        if self._path is None:
            return
        require_writable(self._path, folder=True)
        record = self._file("json")
        require_vacant(record, overwrite=overwrite, is_rerun=self._is_own)
        replaceable = overwrite or (record.is_file() and self._is_own(record.read_bytes()))
        for ending in ("csv", *_PLOTS):
            require_vacant(self._file(ending), overwrite=replaceable)

    def _file(self, ending: str) -> Path:
        assert self._path is not None
        return self._path / f"frontier.{ending}"

    def _is_own(self, content: bytes) -> bool:
        try:
            return bool(json.loads(content)["run"] == self._run)
        except (ValueError, KeyError, TypeError, RecursionError):
            return False

    def _keep_earlier_version(self) -> None:
        """The same run gave other costs in an earlier format, so its files are set aside."""
        record = self._file("json")
        if self._overwrite or not record.is_file() or not self._is_own(record.read_bytes()):
            return
        if (version := json.loads(record.read_bytes()).get("version")) == FRONTIER_VERSION:
            return
        stem = f"frontier-v{version if isinstance(version, int) else 0}"
        files = [
            file for ending in ("csv", *_PLOTS, "json") if (file := self._file(ending)).exists()
        ]
        for file in files:
            write_new(file.with_stem(stem), file.read_bytes(), overwrite=False)
        warnings.warn(
            f"{self._path} held this frontier from another release, which priced failures "
            f"differently. Its files are kept as {stem}.*.",
            InputWarning,
            stacklevel=1,
        )

    def save(self, found: Frontier) -> Frontier:
        if self._path is None:
            return found
        from experiments.plots.canvas import save

        # A plot of an earlier run must not stay beside this one's table.
        endings = [each for each in _PLOTS if each in self._endings or self._file(each).exists()]
        self._keep_earlier_version()
        found = replace(found, files=tuple(map(self._file, ("json", "csv", *endings))))
        # The record goes first: it marks the other files as this run's.
        write_atomically(self._file("json"), json_text({**found.to_dict(), "run": self._run}))
        write_atomically(self._file("csv"), csv_text(*found.records()))
        figure = found.figure()
        for ending in endings:
            save(figure, self._file(ending), overwrite=True)
        return found
