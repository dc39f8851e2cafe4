"""Users' files.

`table` reads a table of runs, in these steps:

    sources      a text file (`formats`), a workbook (`workbooks`) or a DataFrame, as rows of text
    header       the row that holds the names
    columns      the role of each column, by the usual `names`; `summaries` for mean, sd and count
    body         the rows of data
    steps        of each run, only the last
    variables    which columns are no variables after all
    cells        text as numbers

`remarks` holds what was done on the way. `python_files` loads a model from FILE.py:NAME, and
`named_problems` reads the tables that a problem's factors name.
"""
