"""Models drawn at random, whose true means are known in closed form.

    families   the kinds of convex model, by name. Start here.
    model      a drawn model, as `solve` takes it and as its answer is judged
    costs      objectives
    limits     outputs that have a limit, and how near it is
    noise      ways to scatter a mean without changing it
    outputs    one output: its formula, and the units, sense and rounding in which it is shown
    chance     small helpers for drawing

    bent_families   the kinds of model that are not convex
    bent_axes       their costs, one variable at a time
    bent_model      such a model, with its least value in any box

    plan_families   the kinds of plans: whole numbers and choices, of any shape
    plan_tables     their true means
    plan_model      drawn plans, as `solve` takes them and as its answer is judged

Formulas take plain lists in natural units, since NumPy would cost more than they do.
"""
