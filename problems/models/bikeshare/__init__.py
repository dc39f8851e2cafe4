"""Bike sharing (Jian, chapters 3 and 4.4): the parts of BIKESHARE-1, imported on first use."""
