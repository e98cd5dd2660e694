"""How few half-spaces describe the decisions that have a recourse. See docs/theory/cells.md."""
