"""From the cells of a user's table to a finding and a surrogate.

`points` groups the rows, `pairing` finds shared random numbers, and `verdict` decides which runs
can be judged.
"""
