"""The harness, which runs solvers on problems many times.

`running` takes the request, `stages` does the work, and `journal` keeps what is finished.
"""
