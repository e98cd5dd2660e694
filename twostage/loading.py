"""From what a user names as MODEL to a model."""

from os import PathLike

from twostage.files.smps import read_smps
from twostage.model import Model


def load_model(source: str | PathLike[str], *, encoding: str | None = None) -> Model:
    return read_smps(source, encoding=encoding)
