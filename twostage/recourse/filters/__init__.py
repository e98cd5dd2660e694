"""Cheap proofs that settle scenarios in batches, ahead of the solver."""
