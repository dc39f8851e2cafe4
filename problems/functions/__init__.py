"""A user's own function or program as a model.

`arguments` reads what the user said about it, and `settings` sees whether it takes one dict.
`parameters` works out how to call it and `returned` reads its result. `runner` does both under
`global_generators`, with `seeds` for its randomness and `mistakes` to explain a failure, and
`function_oracle` makes that an oracle. A `command` is an outside program that looks like a
function; `programs` has its parts.
"""
