"""Is it convex?

    examination/   runs a model until there is a verdict. Start here.
    recorded/      the same for a table of runs that were made elsewhere
    verdict/       the rules that both end in, and their wording
    thresholds.py  the numbers in those rules
    search/        looks for a counterexample
    design/        the fixed points on which the probability is measured
    sampling/      watches for rare events
    bayes/         the probability of convexity
    cone/          the linear programs behind it

Section and equation numbers refer to Jian and Henderson, "Estimating the Probability that a
Function Observed with Noise is Convex".
"""

import problems  # noqa: F401  It lets old pickles find the classes that have moved.
