"""SMPS: a core file, a time file that splits it into stages, and a stoch file."""

from twostage.formats.smps.smps_reader import read_smps
from twostage.formats.smps.smps_writer import write_smps

__all__ = ["read_smps", "write_smps"]
