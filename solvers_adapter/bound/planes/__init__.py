"""The bound in continuous variables: planes that lie under a convex mean.

`room` is the region as seen from the answer. `draws` turns the runs at a random `simplex` into a
plane, and `samples` gives their mean and its error. `pilot` chooses the axes, from a `stencil` and
its `outlook`. `centre` steers one plane, and `sides` lays others round it. `remainder` finds the
most that any point could gain, and `bounding` puts these in order. The argument is in
docs/method.md.
"""
