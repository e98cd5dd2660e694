from scipy import stats

from twostage import build_model

SETTINGS = {"law": stats.norm(100, 15), "scale": 0.5}


def demand(rng, count):
    return SETTINGS["scale"] * SETTINGS["law"].rvs(count, random_state=rng)


def model():
    return build_model(c=[2], q=[3], T=[[1]], W=[[1]], h=[0], random=demand)
