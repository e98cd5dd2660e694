"""Sample average approximation: a model to a decision."""

from twostage.saa.solution import DECISION_VERSION, Solution, decision_tables, rounding_note
from twostage.saa.solving import draw_sample, require_sample_size, solve, solve_on

__all__ = [
    "DECISION_VERSION",
    "Solution",
    "decision_tables",
    "draw_sample",
    "require_sample_size",
    "rounding_note",
    "solve",
    "solve_on",
]
