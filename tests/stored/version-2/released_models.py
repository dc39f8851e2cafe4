"""The functions that the folders and pickles here refer to. Their numbers must never change."""

calls = []


def cost(x, rng):
    calls.append(1)
    return (x[0] - rng.normal(1)) ** 2 + (x[1] - 2) ** 2


def wells(x, rng):
    calls.append(1)
    return (x[0] ** 2 - 1) ** 2 + 0.1 * x[0] + 0.1 * rng.normal()


def desk(staff, rng):
    calls.append(1)
    return {"cost": 3 * staff + rng.normal(), "wait": rng.exponential(4) / staff}
