"""A morning at a walk-in surgery, in SimPy. Each patient sees a clerk, a nurse and a doctor."""

import random

import simpy

WAGES = (15, 25, 60)
MINUTES = (4, 9, 12)


def run(clerks=1, nurses=2, doctors=3, order="arrival", patients=40, seed=42):
    random.seed(seed)
    env, waits, staff = simpy.Environment(), [], (clerks, nurses, doctors)
    desks = [simpy.PriorityResource(env, count) for count in staff]

    def visit(works):
        for desk, work in zip(desks, works, strict=True):
            asked = env.now
            with desk.request(priority=work if order == "shortest" else asked) as turn:
                yield turn
                waits.append(env.now - asked)
                yield env.timeout(work)

    def door():
        for _ in range(patients):
            yield env.timeout(random.expovariate(1 / 4))
            env.process(visit([random.expovariate(1 / usual) for usual in MINUTES]))

    env.process(door())
    env.run()
    sorting = 10 if order == "shortest" else 0  # Someone must judge how long each visit will take.
    cost = sum(wage * count for wage, count in zip(WAGES, staff, strict=True)) + sorting
    return {"cost": cost, "wait": sum(waits) / patients, "closing": env.now}
