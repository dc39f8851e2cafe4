"""Problems by solvers by macroreplications: the running, the results and their plots."""
