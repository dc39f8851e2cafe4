"""Users' files.

`table` reads a table of runs, in these steps:

    sources      a text file (`formats`), a workbook (`workbooks`) or a DataFrame, as rows of text
    header       the row that holds the names; a file with a column for each run is `turned` first
    columns      the role of each column, by the usual `names` and `exports`; `summaries` for means
    body         the rows of data
    selection    the rows that --where asks for
    steps        of each run, only the last
    variables    which columns are no variables after all
    reruns       each run once
    failures     the runs without an output
    cells        text as numbers
    others       the remaining columns, and the role that each column got

`remarks` holds what was done on the way. `python_files` loads a model from FILE.py:NAME, and
`named_problems` reads the tables that a problem's factors name.
"""
