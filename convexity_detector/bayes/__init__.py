"""Jian and Henderson's method: the probability that noisy values on fixed points are convex.

`posteriors` turn replications into a `belief`, the `estimators` give its `probability`, and
`sequential` repeats that as Algorithm 1.
"""
