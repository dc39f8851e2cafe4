"""The cone of convex vectors on a design, twice: a plain reference and a fast default."""

from convexity_detector.cone.compiled import CompiledCone, cone_for
from convexity_detector.cone.geometry import Cone
from convexity_detector.cone.reference import ReferenceCone

__all__ = ["CompiledCone", "Cone", "ReferenceCone", "cone_for"]
