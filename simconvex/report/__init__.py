"""Results for people to read.

`summary` and `listing` are text, `figures`, `surrogate_figure` and `solver_plots` are pictures,
`page` is HTML, and `snippet` is Python source.
"""
