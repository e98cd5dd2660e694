"""Readers of the files that users have: SMPS, LP, MPS, tables of data and Python scripts."""
