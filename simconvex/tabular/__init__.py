"""Checking and fitting a table of runs, for simulators that are not Python."""
