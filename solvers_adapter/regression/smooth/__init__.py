"""A smooth convex fit, for many points or many variables.

`function` is what is fitted, and `loss` what it is fitted to. `fitting` chooses among `splines` of
several sizes, with or without `soft_planes`. `to_sample` is the way in for plain data.
"""
