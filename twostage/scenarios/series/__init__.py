"""Time series: their timestamps, their gaps and growth, and the blocks that serve as scenarios."""
