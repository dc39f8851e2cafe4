"""The same numbers from other processes.

`parallel` shares an oracle's runs among `workers`, which are a local `pool` or a Dask `cluster`.
`shipping` sends them the user's code, and `agreement` checks that it gives the same numbers there.
"""
