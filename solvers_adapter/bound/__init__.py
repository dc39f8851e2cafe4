"""How far a point's mean can be above the best in a region, if the mean is convex there.

`bounding` chooses between `by_tangents`, which needs convex replications, and `by_box` and
`by_neighbours`, which do not. `tangent_program` and `floors` find the highest gain that tangents
and neighbours allow, both through `planes_program`. `result` is what all three return.
"""
