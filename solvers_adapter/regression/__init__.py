"""Lim (2010), "Response Surface Computation via Simulation in the Presence of Convexity".

Only `estimator` imports scikit-learn, which is slow to load.
"""
