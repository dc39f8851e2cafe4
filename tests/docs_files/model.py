"""What the manual calls model.py and mine.py."""

import numpy as np
from simopt.models.example import ExampleProblem
from simopt.solvers.randomsearch import RandomSearch


def cost(x, rng, price=5):
    return float(np.sum((x - rng.normal(1)) ** 2) + price * x[0])


class MyProblem(ExampleProblem):
    pass


class MySolver(RandomSearch):
    pass


def run(staff, price, seed=1):
    noise = np.random.default_rng(seed).normal()
    return {"cost": (staff - 3) ** 2 + (price - 2) ** 2 + noise, "wait": 4 / staff}
