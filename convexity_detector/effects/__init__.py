"""What each variable does to each output, with the others held.

from_model.py  reads the lines that a check has run, and runs a few more. Start here.
from_table.py  the same for runs that were made elsewhere
lines.py       runs along one variable: finding them, and placing new ones
moves.py       the changes between the points of a line, and their errors
unseen.py      the rare events that a line of a few replications may miss
labels.py      from those changes to a word
result.py      what is kept
"""
