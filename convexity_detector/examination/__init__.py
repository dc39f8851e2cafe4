"""A model's check.

`outputs` shares the budget among the objective and the constraints. For each, `schedule` gathers
the evidence, `confirmation` tests the suspects, and `observations` puts it all to the rules.
"""
