"""The stages of `solve`, which share one `job`: the `verdict`, the `search`, the `gap` and the
`estimate`. `sequence` puts them in order, and `answering` makes the result."""
