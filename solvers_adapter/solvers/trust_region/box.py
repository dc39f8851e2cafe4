"""The trust region: a centre, and a radius for each variable."""

from dataclasses import dataclass

import numpy as np

from problems.arrays import Floats
from problems.simopt.session import Session

FRACTION_TO_BOUND = 0.8
NEAR_BOUND = 0.05


@dataclass
class Box:
    session: Session
    centre: Floats
    radii: Floats

    @classmethod
    def initial(cls, session: Session) -> "Box":
        """As wide as the problem's random solutions scatter, which gives each variable's units."""
        centre = session.start.clip(session.lower, session.upper)
        draws, width = session.random_solutions(40), session.upper - session.lower
        scatter = np.zeros(len(centre))
        if len(draws):
            scatter = np.subtract(*np.quantile(draws, [0.75, 0.25], axis=0)) / 2
        radii = np.maximum(np.nan_to_num(scatter), np.abs(centre) / 4)
        radii = np.where(radii > 0, radii, np.where(np.isfinite(width), width, 1.0))
        box = cls(session, centre, np.minimum(radii, width / 4))
        box.scale(1.0)
        return box

    def scale(self, factors: Floats | float) -> None:
        session = self.session
        least = np.where(session.integer, 1.0, 1e-9 * np.abs(self.centre) + 1e-100)
        most = np.minimum((session.upper - session.lower) / 2, 1e100)
        self.radii = np.maximum(np.minimum(self.radii * factors, most), least)

    def limits(self, reach: float) -> tuple[Floats, Floats]:
        """How far a step may go each way, in radii.

        Many models blow up at a bound, so one is approached in stages, and reached from near by.
        """
        session = self.session
        room = np.array([self.centre - session.lower, session.upper - self.centre]) / self.radii
        down, up = np.minimum(np.where(room > NEAR_BOUND, FRACTION_TO_BOUND * room, room), reach)
        return -down, up

    def point(self, step: Floats) -> Floats:
        """The allowed point nearest to a step, in radii, from the centre."""
        session = self.session
        for kept in (1, 0.9, 0.5, 0.1):
            x = self.centre + kept * step * self.radii
            x = np.where(session.integer, x.round(), x).clip(session.lower, session.upper)
            if session.allows(x):
                return x
        return self.centre

    def steps(self, points: Floats) -> Floats:
        return (points - self.centre) / self.radii

    def move(self, x: Floats) -> None:
        self.centre = x
        self.session.recommend(x)
