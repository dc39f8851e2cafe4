"""Running solvers and scoring their answers in SimOpt's way, one self-contained task at a time."""
