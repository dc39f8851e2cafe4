"""Compass search: try a step each way along every axis, and halve the step if none is better."""

import numpy as np

from problems.study import Runs, Study


def search(study: Study) -> None:
    """It goes on until the study has no more runs, which ends it."""
    domain, centre, count = study.domain, lowest_so_far(study.runs, study.start), 4
    axes = np.eye(len(centre))[domain.free] * domain.scale[:, None]
    steps = np.vstack([0 * centre, axes, -axes]) / 4
    while True:
        near = np.where(study.region.integer, (centre + steps).round(), centre + steps)
        points = near[study.region.contains(near)]
        best = study.sample(points, study.fresh(count)).mean(axis=0).argmin()
        study.recommend(centre := points[best])
        if best == 0:
            steps, count = steps / 2, 2 * count


def lowest_so_far(runs: Runs, start: np.ndarray) -> np.ndarray:
    """Any run may guide, so it begins where the check's runs were lowest."""
    return runs.points[runs.means().argmin()] if len(runs) else start
