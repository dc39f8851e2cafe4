"""What to do about a verdict.

check.py      a verdict and then a surrogate. Start here.
solving/      the stages of `solve`
avoiding/     keeps a check or a solve clear of the points where the model fails
regression/   Lim's convex regression, and the smooth fit
models/       those and two local models, fitted to a table of runs
bound/        how far an answer can be from the optimum
selection.py  which of some candidates is best
surrogate/    a convex stand-in for the model, fitted after a pass
solvers/      our two solvers, the list of all solvers, and the advice on them
scoring.py    what a solver's answers are worth on fresh replications
"""

import problems  # noqa: F401  It lets old pickles find the classes that have moved.
