"""What to do about it: convex regression and the surrogate."""
