"""What a manager reads."""

from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest

import simconvex as sc
from simconvex.report.plan_text import mean_text
from simconvex.results.outputs import Output
from solvers_adapter.solving.findings import Alternative
from solvers_adapter.solving.gap import Gap, Proof

WAIT = "<b>wait</b> $x^$"
STUDY = {"bounds": {"a": (1, 5), "b": (1, 5)}, "response": "staff", "budget": 1500}


def desks(a: int, b: int, rng):
    return {"staff": a + b, WAIT: (12 / a + 12 / b) * rng.gamma(50, 1 / 50), "busy": rng.random()}


def words(answer):
    return " ".join(str(answer).split())


@pytest.fixture(scope="module")
def answer():
    """The best plan has 8 staff. The initial one, with 6, breaks the limit."""
    return sc.solve(desks, **STUDY, limits={WAIT: 6.6})


@pytest.fixture(scope="module")
def proved(tmp_path_factory):
    module, folder = import_module("simconvex.workflows.solve"), tmp_path_factory.mktemp("proved")
    run_stages = module.run_stages

    def with_findings(job, *others):
        x, numbers = np.array([5.0, 2.0]), range(10)
        found = [Alternative(x, numbers, job.study.outputs(x, numbers), None)]
        outcome = run_stages(job, *others)
        gap = Gap(
            "It assumes that more never hurts.", outcome.gap.check, proof=Proof(0, "None of 7")
        )
        return replace(outcome, gap=gap, alternatives=found, neighbour_bound=0.0, binding=[0])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, "run_stages", with_findings)
        return sc.solve(desks, **STUDY, limits={WAIT: 6.6}, out=folder), folder


def test_the_first_lines_give_the_plan_its_cost_and_the_limit(answer):
    headline, _, staff, wait, *_ = str(answer).splitlines()
    assert headline.startswith("desks: staff 8 with a={a}, b={b}".format(**answer.solution))
    assert staff.split() == ["staff", "8"]
    assert wait.startswith(f"{WAIT} {mean_text(answer.outputs[WAIT])}, limit 6.6; met")
    assert words(answer).count("as rare as") == 1


def test_a_dearer_plan_is_explained_by_a_start_that_breaks_a_limit(answer):
    assert answer.initial_feasible is False
    assert "Gain" not in str(answer)
    assert "2 higher than the initial solution, which breaks a limit" in words(answer)


def test_a_proof_reads_as_the_best_plan_whatever_the_verdict(proved):
    answer, folder = proved
    assert str(answer).splitlines()[0].endswith("; the best plan")
    assert "None of 7, with 95% confidence." in words(answer)
    assert "met, and binds" in words(answer)
    assert not any(text in words(answer) for text in ("at most 0 ", "local optimum"))
    (other,) = answer.alternatives
    assert (other.solution, other.outputs["staff"].value) == ({"a": 5, "b": 2}, 7)
    assert other.outputs[WAIT].value == pytest.approx(8.4, rel=0.2)
    assert other.outputs[WAIT].met is other.feasible is None
    assert "busy" in other.outputs
    loaded = sc.load(folder)
    assert (loaded.to_dict(), str(loaded)) == (answer.to_dict(), str(answer))


def test_names_stay_text_in_the_page(proved):
    page = proved[0].to_html()
    assert "<b>" not in page
    assert page.count("&lt;b&gt;wait") == 2
    assert "Alternatives" in page


def test_a_neighbour_bound_is_rounded_up(answer):
    near = replace(answer, gap_bound=None, neighbour_bound=0.1201)
    assert "or choice, is better by more than 0.13" in words(near)


@pytest.mark.parametrize(("mean", "said"), [(6.5, "probably meets"), (6.7, "no plan was shown")])
def test_an_undecided_limit_says_which_way_it_leans_and_what_would_tell(answer, mean, said):
    outputs = answer.outputs | {WAIT: Output(mean, (6.3, 6.9), 100, (None, 6.6), None)}
    open_ = replace(answer, feasible=None, outputs=outputs, replications_to_decide=1800)
    assert said in " ".join(str(open_).split("\n\n")[0].split())
    assert "it would take about 1,800" in words(open_)


@pytest.mark.parametrize(
    ("output", "text"),
    [
        (Output(78.2, (76.1, 80.3), 99, (None, 90)), "78 (76 to 80)"),
        (Output(87.2, (84.3, 90.04), 99, (None, 90)), "87.20 (84.30 to 90.04)"),
        (Output(0.0099999999, (0.0099999999,) * 2, 1, (None, 0.01)), "0.0099999999"),
        (Output(1234567.0, (1234567.0,) * 2, 99), "1,234,567"),
        (Output(0.0, (0.0, 0.0), 99, (None, 0)), "0"),
        (Output(2e-12, (1e-12, 3e-12), 99), "2e-12 (1e-12 to 3e-12)"),
    ],
)
def test_rounding_never_moves_a_number_onto_or_past_its_limit(output, text):
    assert mean_text(output) == text
