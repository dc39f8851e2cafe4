"""A help desk in SimPy. Faster service shortens the stay, but costs more."""

import random

import simpy


def run(rate=1.5, customers=20, seed=42):
    random.seed(seed)
    env, stays = simpy.Environment(), []
    desk = simpy.Resource(env, capacity=1)

    def visit(work):
        arrived = env.now
        with desk.request() as turn:
            yield turn
            yield env.timeout(work / rate)
        stays.append(env.now - arrived)

    def door():
        for _ in range(customers):
            yield env.timeout(random.expovariate(1))
            env.process(visit(work=random.expovariate(1)))

    env.process(door())
    env.run()
    stay = sum(stays) / customers
    return {"stay": stay, "cost": stay + 0.5 * rate}
