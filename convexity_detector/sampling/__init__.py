"""How the detector gets its runs: the `probe`, and its watch for `rare_events`."""
