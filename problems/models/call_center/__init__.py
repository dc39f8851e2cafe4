"""The multi-skill call centre (Jian, §4.5): the parts of CALLCENTER-1, imported on first use."""
