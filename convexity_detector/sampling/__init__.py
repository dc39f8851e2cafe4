"""What so many replications say of `rare_events`, and the `watch` for them in a table of runs."""
