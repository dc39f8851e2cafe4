"""The test functions of Jian and Henderson, §8.1 to §8.3, with their covariances."""

import hashlib
from abc import abstractmethod
from typing import ClassVar

import numpy as np
from pydantic import BaseModel, Field
from scipy.special import ndtri

from problems.arrays import Floats
from problems.simopt.base_classes import BoxProblem, ModelFactors, VectorModel

WAVES = 16


class OneVariable(ModelFactors):
    dim: int = Field(default=1, ge=1, description="number of variables")


class ThreeVariables(ModelFactors):
    dim: int = Field(default=3, ge=1, description="number of variables")


class ThirtyVariables(ModelFactors):
    dim: int = Field(default=30, ge=1, description="number of variables")


class NoisyFunction(VectorModel):
    """A mean, plus noise with correlation `kinship` × exp(−‖x − x'‖² / 2) between distinct points.

    A replication is a whole random function of x: a few random waves, which have exactly that
    covariance, plus a normal value that is hashed from x.
    """

    class_name: ClassVar[str] = "Function with Noise"
    config_class: ClassVar[type[BaseModel]] = OneVariable
    kinship: ClassVar[float] = 0.0

    @abstractmethod
    def mean_and_deviation(self, squared_norms: Floats) -> tuple[Floats, Floats | float]: ...

    def typical_point(self) -> tuple[float, ...]:
        return (0.5,) * self.factors["dim"]

    def responses(self, points: Floats, rng: np.random.Generator) -> dict[str, Floats]:
        mean, deviation = self.mean_and_deviation((points**2).sum(axis=1))
        noise = np.sqrt(1 - self.kinship) * _white(points, rng.bytes(16))
        if self.kinship:
            phases = (points[:, None] * rng.standard_normal((WAVES, points.shape[1]))).sum(axis=2)
            cosines, sines = rng.standard_normal((2, WAVES)) * np.sqrt(self.kinship / WAVES)
            noise += (cosines * np.cos(phases) + sines * np.sin(phases)).sum(axis=1)
        return {"value": mean + deviation * noise}

    def covariance(self, points: Floats) -> Floats:
        deviation = self.mean_and_deviation((points**2).sum(axis=1))[1] * np.ones(len(points))
        distances = ((points[:, None] - points) ** 2).sum(axis=2)
        correlation = np.where(distances == 0, 1.0, self.kinship * np.exp(-distances / 2))
        return correlation * np.outer(deviation, deviation)


def _white(points: Floats, key: bytes) -> Floats:
    hashes = (hashlib.blake2b(row.tobytes(), digest_size=6, key=key) for row in points + 0.0)
    return ndtri([(int.from_bytes(each.digest(), "little") + 0.5) / 2**48 for each in hashes])


class Bowl(NoisyFunction):
    class_name_abbr: ClassVar[str] = "BOWL"
    kinship: ClassVar[float] = 0.01

    def mean_and_deviation(self, squared_norms: Floats) -> tuple[Floats, float]:
        return squared_norms, 0.1


class WideBowl(NoisyFunction):
    class_name_abbr: ClassVar[str] = "WIDEBOWL"
    config_class: ClassVar[type[BaseModel]] = ThirtyVariables
    kinship: ClassVar[float] = 0.01

    def mean_and_deviation(self, squared_norms: Floats) -> tuple[Floats, Floats]:
        return squared_norms, 0.2 * squared_norms


class Dome(NoisyFunction):
    class_name_abbr: ClassVar[str] = "DOME"
    config_class: ClassVar[type[BaseModel]] = ThreeVariables

    def mean_and_deviation(self, squared_norms: Floats) -> tuple[Floats, float]:
        return -squared_norms, self.factors["dim"] / 2


class Flat(NoisyFunction):
    class_name_abbr: ClassVar[str] = "FLAT"

    def mean_and_deviation(self, squared_norms: Floats) -> tuple[Floats, float]:
        return 0 * squared_norms, 0.01


class PaperProblem(BoxProblem):
    objective: ClassVar[str] = "value"
    reach: ClassVar[float] = 1.0

    def box(self) -> list[tuple[float, float]]:
        return [(-self.reach, self.reach)] * self.model.factors["dim"]

    def covariance(self, points: Floats) -> Floats:
        """Γ, for the posterior with known covariance."""
        return self.model.covariance(points)


class MinBowl(PaperProblem):
    class_name_abbr: ClassVar[str] = "BOWL-1"
    class_name: ClassVar[str] = "Min Squared Norm, Constant Noise"
    model_class: ClassVar[type[VectorModel]] = Bowl


class MinWideBowl(PaperProblem):
    class_name_abbr: ClassVar[str] = "BOWL-2"
    class_name: ClassVar[str] = "Min Squared Norm, Proportional Noise"
    model_class: ClassVar[type[VectorModel]] = WideBowl
    reach: ClassVar[float] = 10.0


class MinDome(PaperProblem):
    class_name_abbr: ClassVar[str] = "DOME-1"
    class_name: ClassVar[str] = "Min Negative Squared Norm"
    model_class: ClassVar[type[VectorModel]] = Dome


class MinFlat(PaperProblem):
    class_name_abbr: ClassVar[str] = "FLAT-1"
    class_name: ClassVar[str] = "Min Zero with Noise"
    model_class: ClassVar[type[VectorModel]] = Flat
