"""The search behind `PseudoGradientSolver` (Jian, chapter 4)."""
