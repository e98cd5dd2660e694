"""Models written in Pyomo."""
