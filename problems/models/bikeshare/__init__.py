"""BIKESHARE-1 (Jian, chapters 3 and 4.4). Start at `problem`."""

from problems.old_names import forwarding

__getattr__ = forwarding(__name__)
