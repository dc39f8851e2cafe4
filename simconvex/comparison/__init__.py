"""The harness, which runs solvers on problems many times.

`running` takes the request, `stages` does the work, and `journal` keeps what is finished.
`hindsight` asks only whether one solver ends as well as the best, which takes far fewer runs.
"""
