"""Whether reading is linear: time and peak memory for a file, and for one ten times its size.

Run it as `python benchmarks/reading.py`. Memory is traced in a second pass, which is slower.
"""

import shutil
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from twostage import load_model

POWER = Path(__file__).parent.parent / "examples" / "power"


def csv_reader(folder: Path, count: int) -> Callable[[], object]:
    path = folder / "history.csv"
    values = np.random.default_rng(0).uniform([650, 400, -0.6], [950, 600, -0.1], (count, 3))
    np.savetxt(path, values, "%.4f", ",", header="DAY,NIGHT,WIND:WINDDAY", comments="")
    return partial(load_model, POWER, data=path)


def stoch_reader(folder: Path, count: int) -> Callable[[], object]:
    for name in ("power.cor", "power.tim"):
        shutil.copy(POWER / name, folder)
    values = np.random.default_rng(0).uniform([650, 400, -0.6], [950, 600, -0.1], (count, 3))
    with open(folder / "power.sto", "w") as file:
        file.write("STOCH POWER\nSCENARIOS DISCRETE\n")
        for number, (day, night, wind) in enumerate(values):
            file.write(f" SC S{number} ROOT {1 / count} DISPATCH\n")
            file.write(f" RHS DAY {day:.4f} NIGHT {night:.4f}\n WIND WINDDAY {wind:.4f}\n")
        file.write("ENDATA\n")
    return partial(load_model, folder)


def measure(read: Callable[[], object]) -> tuple[float, float]:
    """Processor seconds, and peak megabytes."""
    start = time.process_time()
    read()
    seconds = time.process_time() - start
    tracemalloc.start()
    read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def main() -> None:
    for title, reader, count in (
        ("CSV rows", csv_reader, 10**5),
        ("stoch scenarios", stoch_reader, 10**4),
    ):
        figures = []
        for size in (count, 10 * count):
            with tempfile.TemporaryDirectory() as folder:
                figures.append(measure(reader(Path(folder), size)))
            print(f"{size:>9,} {title}: {figures[-1][0]:.2f} s, {figures[-1][1]:.1f} MB")
        seconds, memory = np.divide(figures[1], figures[0])
        print(f"Ten times the {title}: {seconds:.1f} times the time, {memory:.1f} the memory.")


if __name__ == "__main__":
    main()
