"""The design: its `points`, their `values`, the `scale` that those set, and any `suspect`."""
