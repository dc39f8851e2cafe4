"""The bound in continuous variables: planes that lie under a convex mean.

`bounding` gives the order of the steps, and docs/method.md the argument.

What the bound rests on: `draws` turns the runs at a random `simplex` into a plane, `samples` gives
their mean and its error, `sides` lays planes round the central one, and `remainder` finds the most
that any point of the `room` could gain. `steps` allows for what no draw straddled.

What only makes it sharp: `pilot` chooses the axes, from a `stencil`, its `outlook` and a
`forecast`. `centre` steers the central plane, and `better` improves the answer.
"""
