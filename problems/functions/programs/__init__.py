"""What goes into an outside program, and what comes out of it."""
