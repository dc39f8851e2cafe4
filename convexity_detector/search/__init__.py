"""The search for a counterexample, which the paper leaves as an open problem (§9).

Nothing here is evidence: it only chooses which chord to test on fresh replications. `rounds` takes
the steps in turn and `chords` keeps what they find. `landmarks`, `scans`, `survey`, `ladders`,
`lattice` and `guard` each look in a different way, and `resolution` says what they could find.
"""
