"""`PseudoGradientSolver` (Jian, chapter 4). Start at `solver`."""
