"""Results for people to read.

The three summaries, `listing` and `solver_table` are made of `text`; the figures and `solver_plots`
are pictures; `page` is HTML; and `snippet` is Python source.
"""
