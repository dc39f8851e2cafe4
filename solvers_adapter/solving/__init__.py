"""The stages of `solve`, which share one `job`.

They are the `checks`, the `search`, the `gap` and the `value`; `sequence` puts them in order, by
`descent` or by `plans`. After a counterexample, `basin` finds a box for the bound.
`edges` deals with a region that was only inferred, and that the answer may leave.
"""
