"""Our own models, as SimOpt problems: a file each, or a folder with a `problem.py`.

`known_shapes` has the test functions for calibration. `pseudo_gradient` and `table_factor` serve
the two large models.
"""
