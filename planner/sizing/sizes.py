"""How many scenarios: every bound that applies, and which procedure to use."""

from typing import TYPE_CHECKING

import bounds
from planner import defaults
from planner.periods.request import Periodicity
from planner.sizing.advice import SEQUENTIAL, Recommendation, cheapest, forecast
from planner.sizing.answer import Sizing as Sizing
from planner.sizing.commands import Commands, as_typed, command_source
from planner.sizing.survey import checked_parameters, of_model, of_parameters, of_periods
from twostage.base.errors import InputError
from twostage.base.signatures import checked

if TYPE_CHECKING:
    from twostage.models.model import Model

_CAVEAT = "Chen and Luedtke call their two-stage-lp bounds conservative."


@checked
def size(
    model: "Model | None" = None,
    *,
    eps: defaults.Probability = defaults.EPS,
    beta: defaults.Probability = defaults.BETA,
    period: str | int | None = None,
    dispersion: str | float | None = None,
    year_starts: str | int | None = None,
    objective_samples: int = defaults.OBJECTIVE_SAMPLES,
    time_limit: float | None = None,
    source: str = "MODEL",
    show_all: bool = False,
    **parameters: object,
) -> Sizing:
    """Say which procedure is cheapest in practice, and how many scenarios each bound asks for.

    Each size holds for one procedure only: see `Answer.covers`. With `period`, or for dated rows
    that are not independent, it says how many years of history `certify` needs.

    Parameters
    ----------
    model : Model, optional
        Gives the bounds their parameters, and is checked against their assumptions.
    eps : str, float or Fraction
        The risk allowed that a scenario has no recourse, such as 0.01 or "1%".
    beta : str, float or Fraction
        The risk allowed that the claim itself is wrong.
    period : {"year", "quarter", "month", "week"} or int, optional
        Take these periods, or this many rows at a time, to be independent.
    dispersion : float or "none", optional
        Variance over mean of the failures in a period. By default it is read from the history.
    year_starts : str or int, optional
        The month in which a year begins, as in `certify`.
    objective_samples : int
        The scenarios on which `certify` will estimate the cost.
    time_limit : float, optional
        Seconds for the solves that some constants need.
    source : str
        How the printed commands name the model.
    show_all : bool
        Also print each bound's constants, and why the other bounds do not apply.
    **parameters
        Those of `PARAMETERS`. Without a model, dimensions such as `n1=10`. With one, `gamma=`
        adds the padded bounds and `opt_gap=` those for a finite first stage; any other value
        replaces the derived one, and is yours to vouch for. With `period`, only `failures=`, and
        without a history `rows=`, the scenarios in a period.

    Returns
    -------
    Sizing
        The recommendation, and an `Answer` for each bound that applies.

    Examples
    --------
    >>> import saaplan
    >>> saaplan.size(saaplan.load_model("trp"), source="trp").recommended.command
    'saaplan certify trp --eps 0.01 --beta 0.05'
    >>> saaplan.size(period="year", dispersion=10).periods.needed
    12
    """
    risks = bounds.probability(eps, "eps"), bounds.probability(beta, "beta")
    given = checked_parameters(parameters)
    if objective_samples < 1:
        raise InputError(f"`objective_samples=` must be at least 1; got {objective_samples}.")
    if request := Periodicity.of(period, dispersion, year_starts):
        found = of_periods(model, request, given, risks, time_limit)
    elif model is None:
        found = of_parameters(given, risks)
    else:
        found = of_model(model, given, risks, time_limit)
    asked = as_typed(eps), as_typed(beta)
    commands = Commands(
        command_source(source, found), *asked, objective_samples, given.get("gamma")
    )
    outlook = forecast(*risks, objective_samples, found.support, synthetic=found.whole is None)
    best = cheapest(commands.offered_commands(found), outlook.break_even, found.can_run)
    if best is None and found.complete:
        best = commands.cost_command(found.data_rows)
    if found.periods:
        best = commands.by_period(found.periods)
    elif found.dependence:
        best = None
    elif best is None and 0 < found.data_rows < outlook.least:
        found.advice = (
            f"No procedure reaches this ε from your {found.data_rows:,} rows. Raise `eps=`, or add "
            "rows."
        )
    if any(answer.bound == "two-stage-lp" for answer in found.answers) and not found.periods:
        found.notes.append(_CAVEAT)
    echo = bounds.evaluate("holdout", failures=0, eps=risks[0], beta=risks[1])
    assert echo.eps is not None
    return Sizing(
        bounds=tuple(found.answers),
        not_applicable=found.refused,
        recommended=best or Recommendation(SEQUENTIAL, None, None, commands.certify_command),
        eps=echo.eps,
        beta=echo.beta,
        sequential_command=commands.certify_command,
        sequential_from=outlook.least,
        notes=tuple(found.notes),
        sequential_typical=outlook.typical,
        complete_recourse=found.complete,
        vouched=found.vouched,
        show_all=show_all,
        unmet=found.unmet,
        advice=found.advice,
        dependence=found.dependence,
        periods=found.periods,
    )
