"""Plans: whole numbers and choices. Start at `search`, and then at `proof/`.

lattice        which plans there are, and the moves between them
tally          the table of runs, by plan
noise          how each output scatters, and how much of that the plans share
process        one output's mean at any plan: a Gaussian process
costs          an objective without noise, as a formula
belief         all the outputs together
proposals      the plans worth a thought; `knapsack` finds one of them
standing       their chances to be the best
ladder         the replications that they have in common
search         where the next runs go
offers         the plans for the test of feasibility
surroundings   the limits that bind, and the alternatives
"""
