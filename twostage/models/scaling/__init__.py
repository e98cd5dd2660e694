"""Bringing a model to one scale, whatever units it has. See docs/reference/units.md."""
