"""What is simulated.

    subject.py   what a check is about: a model, its region and its sense. Start here.
    catalog.py   problems by name
    study/       the one door to a simulation, and the table of its runs
    oracles/     the interface that a model offers to a study
    functions/   a user's own function or program as a model
    regions/     bounds, lattices and constraints
    execution/   worker processes and Dask
    simopt/      every call into SimOpt
    models/      our own models
    shapes/      functions of known shape, for calibrating the verdict

The other files serve all four packages. SimOpt takes a second to import, so it is imported only
when a SimOpt problem is used.
"""

from problems import old_names

old_names.install()
