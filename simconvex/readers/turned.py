"""A file with a column for each run, as NetLogo's spreadsheet output is, turned to have a row."""

import itertools
from dataclasses import replace
from functools import partial

from problems.errors import InputError
from simconvex.readers.cells import is_number
from simconvex.readers.exports import NETLOGO_RUN, NETLOGO_STEP
from simconvex.readers.formats import Reading, Rows
from simconvex.readers.names import key

LENGTHS = ("[totalsteps]", "[steps]")
STATISTICS = ("[reporter]", "[final]", "[min]", "[max]", "[mean]", *LENGTHS)
NOTE = "It has a column for each run, so row n stands for the n-th run, with its final values."


def has_a_column_for_each_run(cells: list[str]) -> bool:
    numbers = [cell for cell in cells[1:] if cell.strip()]
    return bool(numbers) and key(cells[0]) == NETLOGO_RUN and all(map(is_number, numbers))


def turned(way: Reading) -> Reading:
    return replace(way, rows=partial(_rows, way), hidden_rows=list, note=NOTE)


def _rows(way: Reading) -> Rows:
    filled = (cells for _, cells in way.rows() if "".join(cells).strip())
    lines = itertools.dropwhile(lambda cells: not has_a_column_for_each_run(cells), filled)
    runs = [cell.strip() for cell in next(lines)[1:]]
    parameters, found = dict[str, list[str]](), dict[str, list[str]]()
    for title, *cells in lines:
        cells = (cells + [""] * len(runs))[: len(runs)]
        if key(title) in STATISTICS:
            found[key(title)] = cells
        elif title.strip().startswith("[") and "[final]" in found:
            break  # Every step of every run follows.
        elif title.strip().startswith("["):
            found["[reporter]"] = cells
        elif title.strip():
            parameters[title] = cells
        else:  # Each run's values end where the run did.
            before = found.get("[final]", cells)
            found["[final]"] = [new or old for new, old in zip(cells, before, strict=True)]
    if not {"[reporter]", "[final]"} <= found.keys():
        raise InputError(
            "it has a column for each run, but no final values; give the experiment a reporter, "
            "or use its table output"
        )
    names, finals = found["[reporter]"], found["[final]"]
    lengths = next((found[title] for title in LENGTHS if title in found), ["0"] * len(runs))
    outputs = [n for n in dict.fromkeys(names) if n and key(n) not in (NETLOGO_STEP, "step")]
    yield 0, ["[run number]", *parameters, NETLOGO_STEP, *outputs]
    groups = itertools.groupby((k for k, run in enumerate(runs) if run), runs.__getitem__)
    for number, (run, places) in enumerate(groups, 1):
        first, *_ = own = list(places)
        values = {names[k]: finals[k] for k in own}
        settings = [cells[first] for cells in parameters.values()]
        yield number, [run, *settings, lengths[first], *(values.get(n, "") for n in outputs)]
