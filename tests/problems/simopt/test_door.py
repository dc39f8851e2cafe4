import re
import subprocess
import sys
from pathlib import Path

import pytest
from mrg32k3a.python import MRG32k3a
from simopt.base import Solver
from simopt.models.example import ExampleModel, ExampleProblem

import simconvex as sc
from problems.catalog import problem_classes
from problems.simopt import api
from problems.simopt.macroreplication import run_macroreplication
from problems.simopt.streams import Generator

ROOT = Path(__file__).parents[3]
OURS = [name for name, cls in problem_classes().items() if cls.__module__.startswith("problems.")]


def test_the_calls_that_simopt_is_changing_are_in_one_folder():
    changing = re.compile(
        r"before_replicate|model\.replicate|def replicate\(self(, x\b|\))|def solve\(self"
        r"|\bSolution\(|solver\.run\(|create_new_solution|attach_rngs|factor_dict_to_vector"
    )
    packages = ("problems", "convexity_detector", "solvers_adapter", "simconvex")
    files = [path for package in packages for path in (ROOT / package).rglob("*.py")]
    folders = {path.parent for path in files if changing.search(path.read_text(encoding="utf-8"))}
    assert folders == {ROOT / "problems" / "simopt"}


def test_another_interface_is_named(monkeypatch):
    monkeypatch.setattr(Solver, "solve", lambda self, problem, ctx: None)
    with pytest.raises(sc.InputError, match=r"no Solver\.solve\(problem\); .*simoptlib==1\.2\.4"):
        api.require_interface()


def test_another_interface_is_one_line_at_the_command_line():
    code = "import simopt.base as b, simconvex.cli as c; del b.Solver.run; c.main(['list'])"
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (ran.returncode, ran.stderr.count("\n")) == (2, 1)
    assert "not release 1.2.4" in ran.stderr


class Installing(ExampleModel):
    sign = 1

    def model_created(self):
        self.sign *= -1  # A second call would undo it.

    def replicate(self):
        responses, gradients = super().replicate()
        return {name: self.sign * value for name, value in responses.items()}, gradients


class Upturned(ExampleProblem):
    model_class = Installing
    gradient_available = False
    lower_bounds, upper_bounds = (-3, -3), (3, 3)


def test_input_models_are_installed_once_wherever_a_problem_runs():
    problem = Upturned(fixed_factors={"budget": 300})
    assert sc.diagnose(problem, budget=1500).verdict == "not_convex"
    assert run_macroreplication(problem, sc.SurrogateSolver(), 0).solutions[-1] == [3, 3]
    assert sc.solve(problem, budget=3000).value == pytest.approx(-18, abs=4 / 50**0.5)
    assert problem.model.sign == 1


@pytest.mark.parametrize("name", OURS)
def test_our_models_run_bare_at_a_point_that_their_problem_allows(name):
    problem = sc.get_problem(name)
    bare, placed = problem.model_class(), problem.model_class({"x": problem.model.typical_point()})
    for model in (bare, placed):
        model.before_replicate([MRG32k3a()])
    assert bare.replicate() == placed.replicate()
    limits = zip(problem.lower_bounds, bare.typical_point(), problem.upper_bounds, strict=True)
    assert all(low <= x <= high for low, x, high in limits)


def test_a_tuple_seeds_our_generator_as_it_does_simopts():
    ours, theirs = Generator(), MRG32k3a()
    for rng in (ours, theirs):
        rng.seed((1, 2, 3, 4, 5, 6))
    assert [ours.random() for _ in range(5)] == [theirs.random() for _ in range(5)]
    with pytest.raises(ValueError, match="six numbers"):
        ours.seed((1, 2))


def test_lambdas_get_names_of_their_own_that_do_not_change():
    def names():
        return [sc.as_problem(lambda x, rng, k=k: k * x[0], [(0, 1)]).name for k in (1, 2)]

    assert len(set(names())) == 2
    assert names() == names()
    assert sc.as_problem(lambda x, rng: 0, [(0, 1)], name="mine").name == "mine"


@pytest.mark.slow
def test_simopts_experiments_take_our_names_once_registered(tmp_path):
    code = (
        "import simconvex as sc; from simopt.experiment_base import ProblemSolver\n"
        "sc.register_with_simopt()\n"
        "experiment = ProblemSolver('SURROGATE', 'BOWL-1', problem_fixed_factors={'budget': 300})\n"
        "experiment.run(1, n_jobs=1); print(experiment.all_recommended_xs[0][-1][0])"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert float(printed.split()[-1]) == pytest.approx(0, abs=0.2)
