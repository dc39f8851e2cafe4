"""How far a point's mean can be above the best in a region, if the mean is convex there.

`bounding` chooses between `by_tangents`, which needs convex replications, and `by_neighbours`,
which does not. `tangent_program` and `floors` find the highest gain that each allows, both through
`planes_program`. `result` is what both return.
"""
