"""Completely reliable decisions: padded SAA, worst cases, and the constants of their bounds."""
