"""Convex models of an output, which all have the interface in `base`.

Over a whole region there are the `smooth` fit and `lim`'s. They weight the `data` by its `noise`,
and find their `minimum` by a general search. Round one point there are the `quadratic` and the
`cuts`. They work in a `box`, the trust region, where their minimum is a small `subproblem`.
"""
