"""`SurrogateSolver`: convex models of the objective on a moving box. Start at `solver`."""
