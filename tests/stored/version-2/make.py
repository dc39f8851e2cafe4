"""Wrote this folder, when run here with commit 5d1986c on PYTHONPATH. No test runs it."""

import contextlib
import gzip
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
from mrg32k3a.mrg32k3a import MRG32k3a
from released_models import cost, desk, wells

import simconvex as sc

BOX, QUERIES = [(0, 3), (0, 3)], [[0.5, 0.5], [2.5, 1.5]]
DESK = {"bounds": {"staff": (1, 8)}, "response": "cost", "limits": {"wait": 1}}


def interrupt(stage, runs):
    if runs > 700:
        raise KeyboardInterrupt


sc.solve("CNTNEWS-1", budget=2000, out="gradients")
limited = sc.solve(desk, **DESK, budget=1000, out="limit")
checked = sc.diagnose(cost, BOX, budget=1000, out="check")
with contextlib.suppress(KeyboardInterrupt):
    sc.solve(cost, BOX, budget=1500, out="interrupted", progress=interrupt)
for folder in map(Path, ("gradients", "limit", "check", "interrupted")):
    shutil.rmtree(folder / "figures", ignore_errors=True)
    for name in ("report.html", "simulated.csv"):
        (folder / name).unlink(missing_ok=True)

problem = sc.as_problem(cost, BOX, budget=150, constraints="x1 + x2 <= 5")
city = sc.get_problem("BIKESHARE-1", size=4, budget=200)
solvers = [sc.SurrogateSolver(), sc.PseudoGradientSolver()]
for solver, solved in zip(solvers, (problem, city), strict=True):
    # SimOpt's run_solver would run a copy.
    streams = [MRG32k3a(s_ss_sss_index=[3, k, 0]) for k in range(solved.model.n_rngs + 3)]
    solver.attach_rngs(streams[:3])
    solver.solution_progenitor_rngs = streams[3:]
    solver.run(solved)
test = sc.sequential_test(cost, BOX, draws=50)
test.run(4)
points = np.random.default_rng(0).uniform(0, 3, (30, 2))
objects = {
    "answers": [
        sc.solve(cost, BOX, budget=4000),
        sc.solve(wells, [(-2, 2)], budget=3000),
        limited,
    ],
    "diagnoses": [checked, sc.diagnose(wells, [(-2, 2)], budget=1000)],
    "test": test,
    "problem": problem,
    "solvers": solvers,
    "city": city,
    "command": sc.Command("sh sim.sh {rate} --seed={seed}", timeout=60),
    "comparison": sc.compare_solvers(
        [problem], ["SURROGATE", "RNDSRCH"], macroreplications=2, postreplications=5
    ),
    "regressors": [
        sc.ConvexRegressor(method=method).fit(points, (points**2).sum(axis=1))
        for method in ("exact", "smooth")
    ],
}
Path("objects.pickle.gz").write_bytes(gzip.compress(pickle.dumps(objects), mtime=0))
facts = {
    "answers": [answer.to_dict() for answer in objects["answers"]],
    "diagnoses": [diagnosis.to_dict() for diagnosis in objects["diagnoses"]],
    "surrogates": [
        diagnosis.surrogate.predict(QUERIES).tolist()
        for diagnosis in (objects["answers"][0].diagnosis, checked)
    ],
    "next_step": test.step().value,
    "estimate": vars(solvers[1].estimate),
    "summary": objects["comparison"].summary,
    "predictions": [model.predict(QUERIES).tolist() for model in objects["regressors"]],
}
Path("objects.json").write_text(json.dumps(facts) + "\n")
