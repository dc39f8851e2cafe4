"""The search behind `SurrogateSolver`: convex models of the objective on a moving box."""
