"""Is it convex? Designs, posteriors, the cone, estimators, the search and the verdict.

Section and equation numbers refer to Jian and Henderson, "Estimating the Probability that a
Function Observed with Noise is Convex".
"""
