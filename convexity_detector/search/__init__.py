"""The search for a counterexample, which the paper leaves as an open problem (§9).

Nothing here is evidence: it only chooses which chord to test on fresh replications.
"""
