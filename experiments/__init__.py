"""Bound beside observation: studies, their plots, and the paper's experiments.

Nothing here is public. Use `planner.compare`, `planner.redraw` and `planner.reproduce`.
"""
