"""Stochastic constraints, called limits here: the mean of each must be at most 0.

`search` moves along their edge on `models` of every output. `offers` then steps back from the edge,
far enough for a test to show that the point is feasible.
"""
