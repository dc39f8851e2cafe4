"""What to do about a verdict.

regression/   Lim's convex regression
surrogate/    a convex stand-in for the model, fitted after a pass
solvers/      our two solvers, the list of all solvers, and the advice on them
scoring.py    what a solver's answers are worth on fresh replications
"""

import problems  # noqa: F401  It lets old pickles find the classes that have moved.
