"""A simulation as a pure function of the point and the replication.

`oracle` is the interface, `function` wraps a plain function, and `ledger` counts the runs.
"""
