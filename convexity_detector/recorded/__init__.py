"""The verdict on a table: its `runs`, the `judging` of them, and the `wording` that differs.

`summary` judges a table that has only a mean, a deviation and a count for each point. Both take
their `limits` on a pass from one place.
"""
