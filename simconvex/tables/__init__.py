"""From the cells of a user's table to a finding and a surrogate.

`experiment` reads a table and sees that its rows are runs of one thing: `mixtures` asks that of
each spare column, by its `patterns` and its `effects`, and `pooling` averages rows on request.
`points` groups the rows, `pairing` finds shared random numbers, and `verdict` decides which runs
can be judged.
"""
