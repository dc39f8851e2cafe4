"""What is believed about the true values: a normal or Student-t vector, of any rank."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from problems.arrays import EPSILON, Floats
from problems.errors import InputError
from problems.validation import finite_array


@dataclass(frozen=True, eq=False)
class Belief:
    """The law of mean + factor @ X, where X is standard normal, or standard t with `df`.

    `factor` has as many columns as the covariance has rank. Common random numbers often make
    that small, and adding jitter to hide it would destroy the structure that they preserved.
    """

    mean: Floats
    factor: Floats
    df: float | None = None

    @property
    def rank(self) -> int:
        return self.factor.shape[1]

    def draw_standard(self, count: int, rng: np.random.Generator) -> Floats:
        normal = rng.standard_normal((count, self.rank))
        if self.df is None:
            return normal
        return normal / np.sqrt(np.maximum(rng.chisquare(self.df, (count, 1)), 1e-200) / self.df)

    def values(self, standard: Floats) -> Floats:
        return self.mean + standard @ self.factor.T

    def step_cdf(self, steps: Floats) -> Floats:
        """P(T ≤ t) for the signed length T of X along a given direction (Theorem 3)."""
        if self.df is None:
            inside = special.chdtr(self.rank, steps**2)
        else:
            inside = special.fdtr(self.rank, self.df, steps**2 / self.rank)
        return (1 + np.sign(steps) * inside) / 2

    def longest_step(self) -> float:
        """A length that X exceeds with probability 1e-12, or 1e9 if that is less."""
        if self.df is None:
            return float(np.sqrt(special.chdtri(self.rank, 1e-12)))
        return float(
            np.fmin(np.sqrt(self.rank * special.fdtri(self.rank, self.df, 1 - 1e-12)), 1e9)
        )

    def log_density(self, squared_length: Floats) -> Floats:
        """The log density of X at any point of this squared length."""
        if self.df is None:
            return -(squared_length + self.rank * np.log(2 * np.pi)) / 2
        power = (self.df + self.rank) / 2
        constant = special.gammaln(power) - special.gammaln(self.df / 2)
        constant -= self.rank / 2 * np.log(self.df * np.pi)
        return constant - power * np.log1p(squared_length / self.df)


def square_root(covariance: object, size: int, name: str = "cov") -> Floats:
    """F with F Fᵀ = covariance, and one column for each dimension of its range."""
    matrix = finite_array(name, covariance, (size, size))
    variances = np.diag(matrix)
    floor = EPSILON * np.abs(variances).max()
    # On the correlation scale, so that a quiet point's variance is not lost beside a loud one's.
    scale = np.sqrt(np.where(variances > 0, variances, floor or 1.0))
    correlation = matrix / np.outer(scale, scale)
    eigenvalues, vectors = np.linalg.eigh((correlation + correlation.T) / 2)
    if np.abs(matrix - matrix.T).max() > 1e-8 * np.abs(matrix).max():
        raise InputError(f"{name} must be symmetric")
    if eigenvalues[0] < -1e-8 * size:
        # A variance that is itself rounding error makes nonsense of its correlations.
        scale = np.ones(size)
        eigenvalues, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
        if eigenvalues[0] < -1e-8 * np.abs(eigenvalues).max():
            raise InputError(f"{name} must be positive semidefinite; it has a negative eigenvalue")
    kept = eigenvalues > 4 * size * EPSILON * max(eigenvalues[-1], 0.0)
    return scale[:, None] * vectors[:, kept] * np.sqrt(eigenvalues[kept])
