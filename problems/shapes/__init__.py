"""Functions of known shape, for calibrating the verdict.

`formulas` are the means, `noisy` adds noise and planted gaps, and `textbook` has models whose noise
is part of their shape. `known_shapes` has ordinary models, each labelled by its valleys.
"""
