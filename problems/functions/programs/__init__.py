"""What goes into an outside program, and what comes out of it.

In: `words` makes its command line, and `files` puts a filled-in `template` in a `run_folder`.
`children` runs it, and ends it with the help of a `watcher` or a `windows_job`.
Out: `encodings` gives the text, in which a `pattern` finds `numbers`; or else `printed` lists them,
and the `reader` picks the result. `failures` says what went wrong.
"""
