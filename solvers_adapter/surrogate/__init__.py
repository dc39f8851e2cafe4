"""The surrogate.

`surface` is the fitted function, made `from_model` or `from_table`; `problem` offers it to SimOpt's
solvers. From a model, the check's `data` and some `fresh_runs` are weighted by their `noise`, and
`choosing` keeps the better fit. Its `minimum` and its `accuracy` follow.
"""

from problems.old_names import forwarding

__getattr__ = forwarding(__name__)
