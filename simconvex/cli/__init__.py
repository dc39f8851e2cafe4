"""The command line: a file for each command, and `main`, which turns errors into exit codes.

Commands import what they need when they run, so that --help is instant.
"""

from simconvex.cli.program import main

__all__ = ["main"]
