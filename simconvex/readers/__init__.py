"""Users' files.

`table` reads a table of runs, with `formats`, `columns` and `cells`. `python_files` loads a model
from FILE.py:NAME, and `named_problems` reads the tables that a problem's factors name.
"""
