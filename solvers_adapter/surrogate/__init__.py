"""The surrogate.

`surface` is the fitted function, made `from_model` or `from_table`; `problem` offers it to SimOpt's
solvers. From a model it is fitted to the check's runs and to some `fresh_runs`, `choosing` keeps
the better fit, and its `accuracy` is then measured. A table's region is the `hull` of its rows.
"""

from problems.old_names import forwarding

__getattr__ = forwarding(__name__)
