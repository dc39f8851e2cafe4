"""What an objective is like when it is not convex, and the global search.

`ground` gives the heights, and a `walker` goes down them. `land` keeps the walkers, and chooses
where the next should start. `ridges` tells whether a walker is trapped, and `gaps` how far the
objective is from convex. `shape` puts those together, and `race` looks for the lowest valley.
"""
