"""Whether the surrogate is Lim's regression or the smooth fit."""

from typing import Literal

from solvers_adapter.models.data import FitData
from solvers_adapter.models.lim import pooled
from solvers_adapter.models.smooth import SmoothModel
from solvers_adapter.models.validation import fit_with_best_penalty
from solvers_adapter.regression.smooth.loss import Loss

Method = Literal["auto", "lim", "smooth"]
METHODS: dict[str, Method] = {"auto": "auto", "lim": "lim", "smooth": "smooth"}

MOST_VARIABLES_FOR_LIM = 3
"""In more, a few hundred planes sink too far between their points to compete."""
CLEARLY = 0.95
"""Of the smooth fit's held-out loss. In a near tie Lim's optimum is the noisier."""


def is_lim_better(smooth: SmoothModel, data: FitData, training: Loss, held_out: Loss) -> bool:
    if smooth.region.dim > MOST_VARIABLES_FOR_LIM:
        return False
    lim = fit_with_best_penalty(pooled(smooth, data, training), tries_penalties=False)[0]
    return bool(held_out(lim(data.points)) < CLEARLY * held_out(smooth(data.points)))
