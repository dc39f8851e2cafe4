"""Where a model may be simulated: `bounds` reads the request, and `region` makes the points."""
