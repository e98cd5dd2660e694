"""Writes demand.csv: made-up days with seasons, cold spells, and mild and hard winters."""

from pathlib import Path

import numpy as np
from scipy import signal

MEMORY = 0.8

if __name__ == "__main__":
    rng = np.random.default_rng(0)
    days = np.arange("2000-01-01", "2025-01-01", dtype="datetime64[D]")
    age = np.arange(len(days)) / 365.25
    season = 9.5 - 8 * np.cos(2 * np.pi * (age - 0.05))
    spells = signal.lfilter([np.sqrt(1 - MEMORY**2)], [1, -MEMORY], rng.normal(0, 3.5, len(days)))
    winters = rng.normal(0, 0.5, 27)[(age + 0.5).astype(int)]
    demand = 20 + 5 * np.maximum(16 - (season + spells + winters), 0) + rng.normal(0, 1, len(days))
    lines = [f"{day},{value:.1f}\n" for day, value in zip(days, demand, strict=True)]
    (Path(__file__).parent / "demand.csv").write_text("".join(["date,demand\n", *lines]))
