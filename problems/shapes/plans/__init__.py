"""Studies of plans (whole numbers, limits and choices) whose true means are known exactly.

    catalogue   every study, by name. Start here.
    study       a study, as `solve` takes it and as its answer is judged
    variables   whole, continuous and named variables, and a declared constraint on them
    queue       a station with several servers: one simulated stretch, and its exact means
    stations    a study's runs and means, from several such stations
    staffing    the fewest staff or beds that meet a limit
    stock       spare parts, reordering and shelf space
    lots        lot sizes in eight whole variables, too many plans to try
    knapsacks   0/1 selection
    mixed       whole and continuous variables together
    choices     named choices, alone and beside whole numbers

A point is a row of numbers like `Answer.x`, in which a named choice is its position. A plan is the
same by name, like `Answer.solution`.
"""
