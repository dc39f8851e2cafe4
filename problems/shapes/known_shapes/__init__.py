"""Ordinary models whose shape is known, for judging `Diagnosis.shape` and `Diagnosis.effects`.

model            one such model, and the kinds of noise
convex           convex, and nearly so
one_valley       far from convex, but with no trap
several_valleys  with traps
effects          what each variable does, read from the true mean
"""

from problems.shapes.known_shapes import convex, one_valley, several_valleys
from problems.shapes.known_shapes.effects import accepted_effects
from problems.shapes.known_shapes.model import KnownShape

KNOWN_SHAPES = {
    known.name: known
    for known in (*convex.CONVEX, *convex.NEARLY, *one_valley.MODELS, *several_valleys.MODELS)
}
__all__ = ["KNOWN_SHAPES", "KnownShape", "accepted_effects"]
