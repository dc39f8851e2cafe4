"""How far a point's mean can be above the best in a region, if the mean is convex there.

`bounding` chooses between `by_tangents`, which needs convex replications, and `by_neighbours`,
which does not. `tangent_program` is the former's linear program, and `result` what both return.
"""
