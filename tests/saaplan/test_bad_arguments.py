"""Whatever is wrong with an argument of a public function, `except InputError` catches it."""

import inspect
import math
import shutil
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import saaplan

ALIEN = object()
BAD = [
    *(ALIEN, None, True, -1, 0.5, math.nan, math.inf, 10**19, 1j, "", "no\0such", b"bytes"),
    *([ALIEN], [[1.0], [1.0, 2.0]], [math.nan], {1: ALIEN}, np.ones((2, 2, 2))),
]
ARRAYS = {"c": [2], "q": [3], "T": [[1]], "W": [[1]], "h": [0], "random": stats.uniform()}
SHOP = {"first_stage": "stock", "random": {"demand": [10, 20]}}
HOLDOUT = {"name": "holdout", "failures": 0, "beta": "5%"}


def model(law=ARRAYS["random"]):
    return saaplan.build_model(**ARRAYS | {"random": law})


class Begun(BaseException):
    """A study or a network's build has accepted its arguments, and need not be run."""


def stop(*_):
    raise Begun


def shop(demand=15):
    import pyomo.environ as pyo

    shop = pyo.ConcreteModel()
    shop.demand = pyo.Param(mutable=True, initialize=demand)
    shop.stock, shop.rush = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, 5))
    shop.cost = pyo.Objective(expr=2 * shop.stock + 3 * shop.rush)
    shop.serve = pyo.Constraint(expr=shop.stock + shop.rush >= shop.demand)
    return shop


def shop_scenario(name):
    from mpisppy.utils.sputils import attach_root_node

    scenario = shop(len(name))
    attach_root_node(scenario, 2 * scenario.stock, [scenario.stock])
    return scenario


def town():
    import pypsa

    network = pypsa.Network()
    network.add("Bus", "town")
    network.add("Load", "homes", bus="town", p_set=3)
    network.add("Generator", "gas", bus="town", p_nom_extendable=True, capital_cost=9)
    return network


def loads():
    return {"loads_t.p_set": pd.DataFrame({"homes": [3.0, 5.0]})}


def study():
    return {"model": model(), "samples": [2], "out": "new", "replications": 1, "test_samples": 2}


# For each function, arguments that it accepts and answers quickly.
GOOD = {
    "Discrete": lambda: {"values": [1, 2], "probabilities": [0.5, 0.5]},
    "History": lambda: {"rows": [[1.0], [2.0]]},
    "build_model": lambda: ARRAYS,
    "certify": lambda: {"model": model(), "eps": "50%", "objective_samples": 2},
    "check": lambda: {"model": model(), "decision": saaplan.solve(model(), 2), "samples": 2},
    "compare": lambda: study() | {"progress": stop, "certify_point": False},
    "evaluate": lambda: HOLDOUT | {"eps": "1%"},
    "exact": lambda: {"value": "1%", "name": "eps"},
    "explain": lambda: {},
    "feasibility_function": lambda: {
        "model": model(),
        "x": saaplan.solve(model(), 2).x,
        "scenarios": [[0.5]],
    },
    "from_function": lambda: {"build": shop, **SHOP},
    "from_pyomo": lambda: {"model": shop(), **SHOP},
    "from_pypsa": lambda: {"network": town(), "history": loads(), "extra_functionality": stop},
    "from_scenario_creator": lambda: {"creator": shop_scenario, "names": ["a", "bb"]},
    "frontier": lambda: {"model": model(), "eps": "30%", "points": 2, "max_scenarios": 20},
    "get": lambda: {"name": "holdout"},
    "info": lambda: {"model": model()},
    "load_model": lambda: {"source": "examples/power"},
    "probability": lambda: {"value": "1%", "name": "eps"},
    "rate_function": lambda: {"level": 0.9, "values": [0, 1]},
    "redraw": lambda: {"folder": saaplan.compare(**study() | {"out": "old"}).files[0].parent},
    "reproduce": lambda: {"experiment": "table1", "out": "new", "quick": True, "progress": stop},
    "round_up": lambda: {"value": 0.5},
    "size": lambda: {"model": model()},
    "solve": lambda: {"model": model(), "samples": 2},
    "sweep": lambda: HOLDOUT | {"parameter": "eps", "values": ["1%"]},
    "symbolic_rate_function": lambda: {"law": "normal"},
    "to_pypsa": lambda: {"network": town(), "decision": {"Generator-p_nom[gas]": 7.0}},
    "write_report": lambda: {"result": saaplan.check(**GOOD["check"]()), "path": "new/a.html"},
    "write_smps": lambda: {"model": model(saaplan.Discrete([1, 2])), "folder": "new"},
}


def outcome(function, arguments):
    shutil.rmtree("new", ignore_errors=True)
    try:
        with suppress(Begun):
            function(**arguments)
    except saaplan.InputError:
        return "refused"
    except Exception as error:
        return f"{type(error).__name__}: {error}"[:150]
    return "accepted"


def test_every_public_function_is_tried():
    functions = [getattr(saaplan, name) for name in saaplan.__all__]
    assert {each.__name__ for each in functions if inspect.isfunction(each)} <= GOOD.keys()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", GOOD)
def test_a_bad_argument_is_an_input_error(name, beside_examples):
    function, good = getattr(saaplan, name), GOOD[name]()
    assert outcome(function, good) == "accepted"
    faults = []
    for key, parameter in inspect.signature(function).parameters.items():
        for value in BAD:
            if value is parameter.default:
                continue
            seen = outcome(function, good | {key: value})
            # Some of the values are right for some arguments. A bare object is right for none.
            if seen != "refused" and (seen != "accepted" or value is ALIEN):
                faults.append(f"{name}({key}={value!r:.24}): {seen}")
    if (seen := outcome(function, good | {"no_such_argument": 1})) != "refused":
        faults.append(f"{name}(no_such_argument=1): {seen}")
    assert not faults, "\n".join(faults)
