"""Work in other processes, and word of how far it has come."""

from twostage.base.parallel.payloads import Provable
from twostage.base.parallel.reporter import Reporter
from twostage.base.parallel.workers import Progress, Workers

__all__ = ["Progress", "Provable", "Reporter", "Workers"]
