"""Our own models, as SimOpt problems: a file each, or a folder with a `problem.py`.

`pseudo_gradient` and `table_factor` serve the two large models.
"""
