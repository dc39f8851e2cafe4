"""Results for people to read.

`summary`, `listing` and `solver_table` are text; `figures`, `surrogate_figure` and `solver_plots`
are pictures; `page` is HTML; and `snippet` is Python source.
"""
