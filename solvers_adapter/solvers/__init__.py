"""Solvers.

`registry` knows them by name, `advice` ranks them, and `starts` says where they begin. Our own are
`trust_region` (SurrogateSolver) and `pseudo_gradient` (PseudoGradientSolver).
"""
