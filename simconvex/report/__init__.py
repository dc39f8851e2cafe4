"""A diagnosis as pictures and as a page."""
