"""From observations to a `finding`, by one set of `rules` and in one `wording`.

`witness` measures a suspect's gap, `overall` joins the objective's finding with those of the
constraints, and `evidence` keeps the numbers for the pictures.
"""
