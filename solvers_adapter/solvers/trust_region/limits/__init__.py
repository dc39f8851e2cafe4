"""Stochastic constraints, called limits here: the mean of each must be at most 0.

`search` moves on `models` of every output, and `proof` tests points on fresh replications.
"""
