"""SMPS: a core file, a time file that splits it into stages, and a stoch file."""

from twostage.files.smps.reading import read_smps
from twostage.files.smps.writing import write_smps

__all__ = ["read_smps", "write_smps"]
