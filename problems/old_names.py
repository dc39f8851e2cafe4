"""Pickles name a class by its module, so the modules of released versions stay importable."""

import importlib
import sys
from collections.abc import Callable
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType, SimpleNamespace
from typing import Any

MOVED = {
    "problems.bikes.city": "problems.models.bikeshare.city",
    "problems.bikes.simulation": "problems.models.bikeshare.simulation",
    "problems.calls.centre": "problems.models.call_center.centre",
    "problems.calls.simulation": "problems.models.call_center.simulation",
    "problems.function_oracle": "problems.functions.function_oracle",
    "problems.function_problem": "problems.simopt.function_problem",
    "problems.models.base": "problems.simopt.base_classes",
    "problems.models.bikeshare": "problems.models.bikeshare.problem",
    "problems.models.call_center": "problems.models.call_center.problem",
    "problems.parallel": "problems.execution.parallel",
    "problems.region": "problems.regions.region",
    "problems.simopt_bridge": "problems.simopt.streams",
    "problems.simopt_oracle": "problems.simopt.problem_oracle",
    "problems.simopt_region": "problems.simopt.inferred_region",
    "problems.table_factor": "problems.models.table_factor",
    "problems.user_modules": "problems.execution.shipping",
    "problems.variant": "problems.simopt.variant",
    "problems.workers": "problems.execution.workers",
    "convexity_detector.belief": "convexity_detector.bayes.belief",
    **{
        f"convexity_detector.estimators.{name}": f"convexity_detector.bayes.estimators.{name}"
        for name in ("acceptance_rejection", "base", "change_of_measure", "conditional", "vanilla")
    },
    "convexity_detector.evidence": "convexity_detector.verdict.evidence",
    "convexity_detector.finding": "convexity_detector.verdict.finding",
    "convexity_detector.posteriors": "convexity_detector.bayes.posteriors",
    "convexity_detector.probability": "convexity_detector.bayes.probability",
    "convexity_detector.sequential": "convexity_detector.bayes.sequential",
    "convexity_detector.witness": "convexity_detector.verdict.witness",
    "solvers_adapter.advice": "solvers_adapter.solvers.advice",
    "solvers_adapter.harness.macroreplication": "problems.simopt.macroreplication",
    "solvers_adapter.harness.postreplication": "solvers_adapter.scoring",
    "solvers_adapter.pseudo_gradient_solver": "solvers_adapter.solvers.pseudo_gradient.solver",
    "solvers_adapter.surrogate": "solvers_adapter.surrogate.surface",
    "solvers_adapter.surrogate.held_up": "solvers_adapter.models.held_up",
    "solvers_adapter.surrogate_problem": "solvers_adapter.surrogate.problem",
    "solvers_adapter.surrogate_solver": "solvers_adapter.solvers.trust_region.solver",
    "simconvex.catalog": "simconvex.readers.named_problems",
    "simconvex.checked": "problems.subject",
    "simconvex.diagnosis": "simconvex.results.diagnosis",
    "simconvex.drawing": "simconvex.report.drawing",
    "simconvex.harness.comparison": "simconvex.results.scores",
    "simconvex.harness.running": "simconvex.comparison.running",
    "simconvex.regressor": "simconvex.workflows.regressor",
    "simconvex.solving": "simconvex.workflows.solve",
    "simconvex.storage.results": "simconvex.storage.saved_results",
    "simconvex.tabular.workflow": "simconvex.workflows.diagnose_table",
    "simconvex.workflow": "simconvex.workflows.diagnose",
}
GONE = {("simconvex.checked", "Checked"), ("solvers_adapter.surrogate", "Origin")}
"""These load as bare fields, which the `__setstate__` of their owners converts."""


def forwarding(old_module: str) -> Callable[[str], Any]:
    """A module's `__getattr__` that finds its classes where they are now."""

    def find(name: str) -> Any:
        if (old_module, name) in GONE:
            return SimpleNamespace
        if name.startswith("__") or old_module not in MOVED:
            raise AttributeError(f"module {old_module!r} has no attribute {name!r}")
        return getattr(importlib.import_module(MOVED[old_module]), name)

    return find


class _OldModules(MetaPathFinder, Loader):
    """Asked last, so only about modules that no longer exist."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        is_package = any(old.startswith(name + ".") for old in MOVED)
        return (
            ModuleSpec(name, self, is_package=is_package) if is_package or name in MOVED else None
        )

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = forwarding(module.__name__)


def install() -> None:
    sys.meta_path.append(_OldModules())
