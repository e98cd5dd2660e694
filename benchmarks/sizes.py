"""What `size` asks for at ε = 1% and β = 5%, and what is seen to happen.

Run `python benchmarks/sizes.py plain MODEL...`, `... typical RUNS MODEL...` or `... years FOLDER`.
FOLDER holds the series that docs/benchmarks/years.md names.
"""

import statistics
import sys
import tempfile
import warnings
from pathlib import Path

import saaplan


def show(*texts):
    print("|", " | ".join(map(str, texts)), "|", flush=True)


def plain_sizes(source):
    model = saaplan.load_model(source)
    sizing = saaplan.size(model)
    answers = {answer.bound: answer for answer in sizing.bounds}
    if "two-stage-cells" not in answers:
        return [sizing.not_applicable["two-stage-cells"], *[""] * 5]
    shape = {"n1": model.n1, "n2": model.n2, "m2": model.m2}
    by_shape = saaplan.evaluate("two-stage-cells", **shape, eps="1%", beta="5%")
    cells = answers["two-stage-cells"]
    sizes = [answers.get("two-stage-lp"), by_shape, cells, answers.get("chain")]
    counted = f"{saaplan.round_up(cells.parameters['rays'], 2)}, {cells.parameters['n1']}"
    texts = [f"{answer.samples:,}" if answer else "" for answer in sizes]
    return [*texts, counted, "yes" if sizing.complete_recourse else ""]


def plain(*sources):
    for source in sources:
        show(f"`{Path(source).name}`", *plain_sizes(source))


def typical(runs, *sources):
    for source in sources:
        model = saaplan.load_model(source)
        used = [saaplan.certify(model, seed=seed).scenarios_used for seed in range(int(runs))]
        estimate = saaplan.size(model).sequential_typical
        show(f"`{source}`", estimate, f"{statistics.median(used):,}", f"{max(used):,}")


def years(folder):
    from years import capacity, real_series

    for name, (values, _) in real_series(folder).items():
        model = capacity(values.to_frame("r0"))
        needs = saaplan.size(model, period="year").periods
        with tempfile.TemporaryDirectory() as out:
            study = saaplan.compare(model, [1, 5], period="year", certify_point=False, out=out)
        seen = []
        for size in (1, 5):
            shares = [run["violation"] for run in study.runs if run["samples"] == size]
            seen.append(f"{statistics.fmean(shares):.2%}, {max(shares):.2%}")
        needed = "none: a trend" if needs.withheld else needs.needed
        show(name, needs.held, needs.history.dispersion, needed, *seen)


if __name__ == "__main__":
    warnings.simplefilter("ignore", saaplan.InputWarning)
    {"plain": plain, "typical": typical, "years": years}[sys.argv[1]](*sys.argv[2:])
