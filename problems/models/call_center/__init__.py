"""CALLCENTER-1, the multi-skill call centre (Jian, §4.5). Start at `problem`."""

from problems.old_names import forwarding

__getattr__ = forwarding(__name__)
