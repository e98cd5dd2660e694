"""Work in other processes."""

from twostage.base.parallel.payloads import Provable
from twostage.base.parallel.workers import Progress, Workers

__all__ = ["Progress", "Provable", "Workers"]
