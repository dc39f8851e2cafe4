"""What runs say of `rare_events` and of an output's `grain`, and the `watch` that reads both."""
