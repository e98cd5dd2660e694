"""Trying a given decision on fresh scenarios."""
