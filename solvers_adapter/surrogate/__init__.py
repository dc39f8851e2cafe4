"""The surrogate.

`surface` is the fitted function, made `from_model` or `from_table` with the help of `validation`.
`problem` offers it to SimOpt's solvers.
"""

from problems.old_names import forwarding

__getattr__ = forwarding(__name__)
