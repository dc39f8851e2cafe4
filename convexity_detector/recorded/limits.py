"""Why a table cannot be judged, or cannot pass, whatever its gaps are."""

import itertools

import numpy as np

from convexity_detector.cone import cone_for
from convexity_detector.design.values import DesignValues
from convexity_detector.recorded.wording import RecordedWords
from convexity_detector.sampling.rare_events import rarity_of
from convexity_detector.thresholds import (
    FEWEST_REPLICATIONS_IN_A_TABLE,
    MOST_VARIABLES_FOR_A_TABLE_TO_PASS,
)
from convexity_detector.verdict.finding import Finding
from convexity_detector.verdict.witness import Witness, may_be_last_digit
from problems.arrays import Floats


def too_little(points: Floats, replications: int, words: RecordedWords) -> Finding | None:
    is_vacuous = cone_for(points).is_vacuous()
    if not is_vacuous and replications >= FEWEST_REPLICATIONS_IN_A_TABLE:
        return None
    reason = words.vacuous(False) if is_vacuous else words.few_replications(replications)
    rarest = rarity_of(replications)
    return Finding(name=words.name, verdict="inconclusive", reason=reason, rarest_event=rarest)


def blind_spot(design: DesignValues, tested: list[Witness], words: RecordedWords) -> str | None:
    scale, gaps = design.scale(), design.cone.gaps(design.mean()[None])[0]
    inner, dim = int(np.isfinite(gaps).sum()), design.cone.coordinates.shape[1]
    if inner < dim:
        return words.few_chords(inner, dim)
    largest = max(tested, key=lambda witness: witness.gap, default=None)
    if largest and largest.gap > scale.tolerance + scale.rounding:
        is_clear = scale.silent or may_be_last_digit(largest, scale)
        return words.rounded(largest) if is_clear else None
    return None


def reservation(design: DesignValues, words: RecordedWords) -> str | None:
    if (dim := design.cone.coordinates.shape[1]) > MOST_VARIABLES_FOR_A_TABLE_TO_PASS:
        return words.too_many_variables(dim)
    return words.saddle() if _suggests_saddle(design) else None


def _suggests_saddle(design: DesignValues) -> bool:
    """Whether a quadratic through the means bends down, in a direction that no chord may take."""
    z, mean = design.cone.coordinates, design.mean()
    pairs = np.array(list(itertools.combinations_with_replacement(range(z.shape[1]), 2)))
    terms = np.column_stack([np.ones(len(z)), z, z[:, pairs].prod(axis=2)])
    coefficients, _, rank, _ = np.linalg.lstsq(terms, mean, rcond=1e-9)
    if rank < terms.shape[1] or len(z) < rank + 3:
        return False
    form = np.zeros((z.shape[1], z.shape[1]))
    form[*pairs.T] = coefficients[-len(pairs) :]
    values, vectors = np.linalg.eigh((form + form.T) / 2)
    along = np.r_[np.zeros(1 + z.shape[1]), vectors[pairs, 0].prod(axis=1)]
    misfit = np.linalg.norm(mean - terms @ coefficients) / np.sqrt(len(z) - rank)
    error = misfit * np.linalg.norm(along @ np.linalg.pinv(terms))
    half_length, scale = np.ptp(z @ vectors[:, 0]) / 2, design.scale()
    return bool((-values[0] - 2 * error) * half_length**2 > scale.tolerance + scale.rounding)
