"""Benchmarks. Each module has `run(progress, ...) -> Listing`."""
