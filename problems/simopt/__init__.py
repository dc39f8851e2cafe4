"""Every call into SimOpt, so that a new release of it changes only this folder.

api               the names that we import, and the check of its interface
streams           its random numbers
replication       one run of a problem; `problem_oracle` makes an oracle of that
inferred_region   the region of a problem
base_classes      what our own models inherit; `function_problem` uses it for a function
variant           a problem with other bounds, sense or objective
experiment        a study on SimOpt's budget and generators, for our solvers
through_study     the reverse: SimOpt's solvers on the runs of one of our studies
macroreplication  one run of any solver
directory         its lists of names
"""
