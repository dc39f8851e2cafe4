"""Benchmarks. Each module has `run(progress, ...) -> Table`."""
