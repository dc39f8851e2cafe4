"""Defaults that the functions and the command line share. `--help` can import this at no cost."""

CHECK_BUDGET = 20_000
SOLVE_BUDGET = 30_000
