"""The bound where some variables are whole: floors under a convex mean, from stars of points.

`bounding` gives the order of the steps, and docs/method.md the argument.

What the bound rests on: `draws` turns the runs at a star into a `floor`, `sides` lays floors round
the central one, and the `remainder` of `planes` finds the most that any point could gain.

What only makes it sharp: `pilot` chooses the `grid` and, by a `forecast`, the stars' shape.
`centre` steers the central star.
"""
