"""Reading data: whether it is linear, and its time beside pandas' on the same file.

Run it as `python benchmarks/reading.py [CASE ...]`.
Memory is traced in a second pass, which is slower.
pandas only parses; saaplan also checks the rows for summaries, copies and gaps.
"""

import shutil
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from saaplan import InputWarning, load_model

POWER = Path(__file__).parent.parent / "examples" / "power"
ROWS = 876_600  # A century of hours.

Reader = Callable[[], object]


def history(count: int) -> pd.DataFrame:
    values = np.random.default_rng(0).uniform([650, 400, -0.6], [950, 600, -0.1], (count, 3))
    times = pd.date_range("1925-01-01", periods=count, freq="h", name="time")
    return pd.DataFrame(values.round(4), times, ["DAY", "NIGHT", "WIND:WINDDAY"])


def plain_csv(folder: Path, count: int) -> tuple[Reader, Reader]:
    history(count).to_csv(path := folder / "history.csv", index=False)
    return partial(load_model, POWER, data=path), partial(pd.read_csv, path)


def hourly(folder: Path, frame: pd.DataFrame, form: str | None = None) -> tuple[Reader, Reader]:
    """Days for a model of 24 hours. pandas is told the columns that matter and the times' form."""
    rows = "".join(f" demand_{hour}: build + buy >= 800\n" for hour in range(24))
    (model := folder / "day.lp").write_text(f"min build + buy\nst\n{rows}end\n")
    frame.to_csv(path := folder / "history.csv", date_format=form)
    ours = partial(
        load_model, model, first_stage="build", data=path, block=24, columns="DAY=demand"
    )
    dates = {"parse_dates": ["time"], "date_format": form}
    return ours, partial(pd.read_csv, path, usecols=["time", "DAY"], **dates)


def hourly_csv(folder: Path, count: int) -> tuple[Reader, Reader]:
    return hourly(folder, history(count)[["DAY"]])


def hourly_csv_of_twelve_columns(folder: Path, count: int) -> tuple[Reader, Reader]:
    frame = history(count)
    return hourly(folder, frame.assign(**{f"other {k}": frame["NIGHT"] for k in range(9)}))


def hourly_csv_month_first(folder: Path, count: int) -> tuple[Reader, Reader]:
    return hourly(folder, history(count)[["DAY"]], "%m/%d/%Y %H:%M")


def long_csv(folder: Path, count: int) -> tuple[Reader, Reader]:
    frame = history(count // 3).reset_index(drop=True).rename_axis("scenario")
    frame.melt(ignore_index=False).to_csv(path := folder / "history.csv")

    def pivot() -> object:
        return pd.read_csv(path).pivot(index="scenario", columns="variable", values="value")

    return partial(load_model, POWER, data=path), pivot


def parquet(folder: Path, count: int) -> tuple[Reader, Reader]:
    history(count).to_parquet(path := folder / "history.parquet", index=False)
    return partial(load_model, POWER, data=path), partial(pd.read_parquet, path)


def stoch(folder: Path, count: int) -> tuple[Reader, None]:
    for name in ("power.cor", "power.tim"):
        shutil.copy(POWER / name, folder)
    with open(folder / "power.sto", "w") as file:
        file.write("STOCH POWER\nSCENARIOS DISCRETE\n")
        for number, (day, night, wind) in enumerate(history(count).to_numpy()):
            file.write(f" SC S{number} ROOT {1 / count} DISPATCH\n")
            file.write(f" RHS DAY {day} NIGHT {night}\n WIND WINDDAY {wind}\n")
        file.write("ENDATA\n")
    return partial(load_model, folder), None


def seconds(read: Reader) -> float:
    """Processor time: the best of three runs, as the first may import something."""
    times = []
    for _ in range(3):
        start = time.process_time()
        read()
        times.append(time.process_time() - start)
    return min(times)


def megabytes(read: Reader) -> float:
    tracemalloc.start()
    read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    warnings.simplefilter("ignore", InputWarning)
    series = (hourly_csv, hourly_csv_of_twelve_columns, hourly_csv_month_first)
    for write in (*series, plain_csv, long_csv, parquet, stoch):
        if sys.argv[1:] and write.__name__ not in sys.argv[1:]:
            continue
        count = {stoch: ROWS // 30, long_csv: ROWS // 4}.get(write, ROWS)
        figures = []
        for size in (count // 10, count):
            with tempfile.TemporaryDirectory() as folder:
                ours, theirs = write(Path(folder), size)
                figures.append((seconds(ours), megabytes(ours)))
                beside = f", {figures[-1][0] / seconds(theirs):.1f} times pandas'" if theirs else ""
        longer, larger = np.divide(figures[1], figures[0])
        print(
            f"{write.__name__}, {count:,} rows: {figures[1][0]:.2f} s{beside}, {figures[1][1]:.0f} "
            f"MB. Against a tenth as many: {longer:.1f} times the time, {larger:.1f} the memory."
        )


if __name__ == "__main__":
    main()
