"""In these numbers of whole variables, `solving` gives the bound a larger share of the runs."""

NODES_PER_SIDE = (1, 2, 3)
