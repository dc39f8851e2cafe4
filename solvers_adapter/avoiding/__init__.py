"""Treats points that fail as infeasible: finds their `boundary`, and keeps behind it."""
