"""A two-stage model from an mpi-sppy scenario creator."""

from collections.abc import Callable, Iterator, Mapping, Sequence, Sized
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from numbers import Real
from typing import Any

import cloudpickle
import numpy as np

from twostage.adapters.deterministic import Reading
from twostage.adapters.probing.fitting import BuildError
from twostage.adapters.pyomo.programs import read_pyomo
from twostage.adapters.staging import two_stage_model
from twostage.adapters.tabulation import Tabulation
from twostage.adapters.tools import cause_of, quietly, tool_of
from twostage.base.arrays import Floats
from twostage.base.errors import InputError
from twostage.base.signatures import checked
from twostage.models.model import Model
from twostage.models.unmet import with_unmet
from twostage.scenarios.fingerprints import digest_of, traits
from twostage.scenarios.laws.distributions import Discrete, Distribution
from twostage.scenarios.laws.probabilities import normalised
from twostage.scenarios.streams import require_count

_MOST_NAMES = 10**6
# Past the longest run from 0 that can be solved on, and within what NumPy takes as a seed.
_DRAWN_NUMBERS = 2**24, 2**31 - 2**24
# A look ahead, for entries that vary only after the pilot.
_LATER_NUMBERS = (251, 500, 1000, 2003, 4999)


@checked
def from_scenario_creator(
    creator: Callable[..., Any],
    *,
    names: Any = None,
    kwargs: Mapping[str, Any] | None = None,
    pilot: int = 100,
    unmet: str | Sequence[str] | None = None,
) -> Model:
    """Make a two-stage model from an mpi-sppy scenario creator.

    The first stage is the root node's nonanticipative variables. Every number of the Pyomo model
    that differs between scenarios is random. A tree of more than two stages is refused.

    Parameters
    ----------
    creator : callable
        `creator(name, **kwargs)` returns a scenario's Pyomo model, with its `_mpisppy_node_list`.
    names : list of str, or callable, optional
        A list is the whole distribution, with each scenario's `_mpisppy_probability`. Without
        one, the scenarios are the endless stream "scen0", "scen1", ...; a function from a number
        to a name gives the stream other names.
    kwargs : dict, optional
        Passed to `creator`.
    pilot : int, default 100
        How many scenarios of a stream are read to find which numbers vary. If another varies
        later, the run stops with an error that names it.
    unmet : str or list of str, optional
        The variables that hold what is not served: names or patterns, or with a weight as in
        "shed=0.5". A scenario then fails if it needs them.

    Returns
    -------
    Model
        Its variables and rows have the Pyomo model's names.

    Examples
    --------
    >>> import saaplan, contextlib, io
    >>> with contextlib.redirect_stdout(io.StringIO()):  # mpi-sppy prints a banner.
    ...     from mpisppy.tests.examples.farmer import scenario_creator
    >>> model = saaplan.from_scenario_creator(scenario_creator, names=["scen0", "scen1", "scen2"])
    >>> round(saaplan.solve(model, exact=True).objective)
    -108390
    """
    scenarios = _Creator(creator, dict(kwargs or {}))
    law: Distribution
    notes = []
    if names is None or callable(names):
        law = NumberedScenarios(
            scenarios, names or "scen{}".format, require_count(pilot, "pilot", 2)
        )
        table = law.tabulation
        notes.append(
            f"What is random was found from {len(table.names):,} scenarios; every later one is "
            "checked against them as it is drawn."
        )
    else:
        weights: list[object] = []
        table = Tabulation(scenarios.each(_listed(names), weights))
        law = Discrete(table.table, _probabilities(table.names, weights))
    first = np.isin(list(table.grid.columns), scenarios.first_stage)
    return with_unmet(two_stage_model(table.program(), first, law, table.components, notes), unmet)


def _listed(names: Any) -> list[str]:
    if isinstance(names, str) or not np.iterable(names):
        raise InputError(f'`names=` is a list, such as ["scen0", "scen1"]; got {names!r}.')
    given = list(names if isinstance(names, Sized) else islice(names, _MOST_NAMES + 1))
    if not 0 < len(given) <= _MOST_NAMES:
        raise InputError(
            f"`names=` must list from 1 to {_MOST_NAMES:,} scenarios. For an endless stream, leave "
            "it out, or give a function from a number to a name."
        )
    seen = set()
    for name in given:
        if not isinstance(name, str | int):
            raise InputError(f"`names=` must hold the scenarios' names; got {name!r}.")
        if name in seen:
            raise InputError(f"`names=` lists '{name}' twice.")
        seen.add(name)
    return given


def _probabilities(names: list[str], weights: list[object]) -> Floats | None:
    if all(weight is None for weight in weights):
        return None
    for name, weight in zip(names, weights, strict=True):
        if not isinstance(weight, Real) or not float(weight) >= 0:
            raise InputError(
                f"scenario '{name}' has the _mpisppy_probability {weight!r}. Give every scenario a "
                'number that is at least 0, or every one "uniform".'
            )
    return normalised(np.array(weights, dtype=float), "the scenarios' probabilities")


class _Creator:
    """Calls the user's creator, and holds every scenario to the first one's stages."""

    def __init__(self, creator: Callable[..., Any], kwargs: dict[str, Any]) -> None:
        self.creator, self.kwargs = creator, kwargs
        self.first_stage: list[str] = []
        self.warned: set[object] = set()
        self.title = str(getattr(creator, "__name__", "scenario_creator"))

    def each(self, names: list[str], weights: list[object]) -> Iterator[tuple[str, Reading]]:
        for name in names:
            reading, weight = self.read(name)
            weights.append(weight)
            yield name, reading

    def read(self, name: str) -> tuple[Reading, object]:
        """A scenario's program, and its probability unless that is uniform."""
        with quietly(self.warned):
            try:
                model = self.creator(name, **self.kwargs)
            except Exception as error:
                raise BuildError(f"{self.title}({name!r}) raised {cause_of(error)}") from error
            try:
                self._read_stages(model)
                reading = replace(read_pyomo(model), name=self.title)
            except InputError as error:
                raise InputError(f"scenario '{name}': {error}") from error
        weight = getattr(model, "_mpisppy_probability", None)
        weight = weight() if tool_of(weight) == "pyomo" and callable(weight) else weight
        return reading, None if isinstance(weight, str) and weight == "uniform" else weight

    def _read_stages(self, model: Any) -> None:
        if tool_of(model) != "pyomo":
            raise InputError(f"{self.title} returned {type(model).__name__}, not a Pyomo model.")
        nodes = getattr(model, "_mpisppy_node_list", None)
        if not nodes:
            raise InputError(
                "the model has no _mpisppy_node_list, so its first stage is not known. Call "
                "sputils.attach_root_node on it."
            )
        if len(nodes) > 1:
            raise InputError(
                f"it has {len(nodes) + 1} stages (the nodes {', '.join(n.name for n in nodes)}), "
                "and saaplan takes two stages only."
            )
        shared = [*nodes[0].nonant_vardata_list, *nodes[0].nonant_ef_suppl_vardata_list]
        names = [variable.name for variable in shared]
        if not names:
            raise InputError("the root node has no nonanticipative variables.")
        if names != (self.first_stage or names):
            odd = set(names) ^ set(self.first_stage)
            cause = f"'{min(odd)}' is in only one of them" if odd else "their order differs"
            raise InputError(f"its first stage is not that of the first scenario: {cause}.")
        self.first_stage = names


class NumberedScenarios(Distribution):
    """An endless stream of scenarios, each a function of its number.

    Neighbours need not be independent: the farmer's yields go round in threes. So `sample` takes
    numbers at random, which are independent whatever the stream is like, and `leading` gives
    the stream in its own order, to be tested as history is.
    """

    def __init__(self, creator: _Creator, name_of: Callable[[int], str], pilot: int) -> None:
        self._creator, self._name_of = creator, name_of
        self._weight = creator.read(name_of(0))[1]
        self.tabulation = table = Tabulation(self._pilot(pilot))
        self.dim = len(table.components)
        if not self.dim:
            raise InputError(
                f"the first {pilot:,} scenarios are all the same. If later ones differ, raise "
                "`pilot=`, or list the scenarios in `names=`."
            )
        self._leading = table.table[:pilot]
        again, strays = table.row(table.numbers(name_of(0), self._read(0)))
        if len(strays) or not np.allclose(again, self._leading[0], rtol=1e-12, atol=0):
            raise InputError(
                f"scenario '{name_of(0)}' differs each time that it is created, so no seed would "
                "fix a result, and workers could repeat each other's draws. Seed the creator from "
                "the scenario's number, or list the scenarios in `names=`."
            )
        self._digest = digest_of([*traits((creator.creator, creator.kwargs)), table.table])

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        try:
            return self._rows(rng.integers(*_DRAWN_NUMBERS, size=count).tolist())
        except BuildError as error:
            raise InputError(
                f"{error} An endless stream must have a scenario for every number below 2**31. "
                "If there are finitely many, list them in `names=`."
            ) from error

    def leading(self, count: int) -> Floats:
        more = self._rows(list(range(len(self._leading), count)))
        self._leading = np.vstack([self._leading, more])
        return self._leading[:count].copy()

    def specimen(self) -> Floats:
        return self._rows([0, 1])

    def identity(self) -> Iterator[object]:
        yield from ("numbered", self._digest)

    def __reduce__(self) -> tuple[Any, ...]:
        # Loading the creator imports mpi-sppy, whose banner must stay off a worker's output.
        return _revived, (cloudpickle.dumps(vars(self)),)

    def _pilot(self, count: int) -> Iterator[tuple[str, Reading]]:
        for number in range(count):
            yield self._name_of(number), self._read(number)
        for number in _LATER_NUMBERS:
            if number >= count:
                with suppress(BuildError):  # It is raised again if the scenario is ever needed.
                    yield self._name_of(number), self._read(number)

    def _read(self, number: int) -> Reading:
        reading, weight = self._creator.read(self._name_of(number))
        if weight != self._weight:
            raise InputError(
                f"scenarios '{self._name_of(0)}' and '{self._name_of(number)}' have different "
                "probabilities, which an endless stream cannot have. List them all in `names=`."
            )
        return reading

    def _rows(self, numbers: list[int]) -> Floats:
        table, rows = self.tabulation, np.empty((len(numbers), self.dim))
        for position, number in enumerate(numbers):
            name = self._name_of(number)
            rows[position], strays = table.row(table.numbers(name, self._read(number)))
            if len(strays):
                reach = number + 1 if number < _MOST_NAMES else 10 * len(table.names)
                raise InputError(
                    f"{table.grid.describe(strays[0])} changes in scenario '{name}', as it did in "
                    f"none of the {len(table.names):,} scenarios that showed what is random. Pass "
                    f"pilot={reach} to from_scenario_creator, or list the scenarios in its names."
                )
        return rows


def _revived(state: bytes) -> NumberedScenarios:
    law = object.__new__(NumberedScenarios)
    with quietly():
        vars(law).update(cloudpickle.loads(state))
    return law
