"""How far a point's mean can be above the best in a region, if the mean is convex there.

`bounding` chooses between `planes`, for continuous variables, and `stars`, where some are whole.
Both solve their linear programs through `planes_program`, and return a `result`.
"""
