"""Refusing a comparison that cannot be run, before any of it is."""

from dataclasses import replace

from experiments.store import StudyFolder
from experiments.study import Study
from planner import defaults
from twostage.base.errors import InputError
from twostage.base.limits import CHECK_SCENARIOS
from twostage.methods.choice import METHODS, require_choice
from twostage.models.model import Model
from twostage.padding.padded import require_paddable
from twostage.saa import require_sample_size
from twostage.scenarios.streams import require_count
from twostage.solver.problem import DEFAULT_TOL

_EXACT_UP_TO = 100_000


def settled(model: Model, study: Study, algorithm: str) -> Study:
    """The study as it is stored, where `method` also stands for an SAA's `algorithm`."""
    require_choice("`procedure=`", study.procedure, ("saa", "certify"))
    require_count(study.replications, "`replications=`")
    if study.certifying:
        if study.samples or study.pad or study.gamma or algorithm != "auto":
            raise InputError(
                '`procedure="certify"` takes no `samples=`, `pad=`, `gamma=` or `algorithm=`.'
            )
        return study
    if study.gap is not None:
        raise InputError('`gap=` is for `procedure="certify"`. SAA takes its size from `samples=`.')
    if study.cycle not in (None, 1):
        raise InputError(
            "no bound covers SAA on rows whose law changes with the season. Leave out `cycle=`, "
            'or use `procedure="certify"`.'
        )
    require_choice("`method=`", study.method, METHODS)
    require_choice("`algorithm=`", algorithm, METHODS)
    if len({study.method, algorithm} - {"auto"}) > 1:
        raise InputError("with SAA, `method=` is another name for `algorithm=`. Give only one.")
    if study.period is None:
        _require_solvable(model, study)
    return study if algorithm == "auto" else replace(study, method=algorithm)


def _require_solvable(model: Model, study: Study) -> None:
    if not study.samples:
        raise InputError("`samples=` is missing: give the sizes to try, such as 100,500,1000.")
    for extreme in (min, max):
        require_paddable(model, study.pad, extreme(study.gamma, default=None))
    history = model.distribution.observed
    for size in study.samples:
        require_sample_size(model, size)
        if history is not None and size >= len(history):
            raise InputError(
                f"`samples={size}` leaves none of the {len(history):,} rows to test on."
            )


def resumed_tol(folder: StudyFolder, tol: float | None) -> float | None:
    """Earlier releases lowered the default for a big-M. A study that began so goes on so."""
    if tol is not None or not folder.started:
        return tol
    stored = folder.read()["study"].get("tol")
    return stored if isinstance(stored, float) and stored < DEFAULT_TOL else None


def scenarios_to_test(model: Model, test_samples: int | None) -> int | None:
    """None stands for every scenario of the distribution."""
    if test_samples is not None:
        CHECK_SCENARIOS.enforce(require_count(test_samples, "`test_samples=`"), "`test_samples=`")
        return test_samples
    count = model.distribution.scenario_count
    return None if count is not None and count <= _EXACT_UP_TO else defaults.TEST_SAMPLES
