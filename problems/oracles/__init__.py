"""A simulation as a pure function of the point and the replication.

`oracle` is the interface, and `ledger` counts the runs.
"""
