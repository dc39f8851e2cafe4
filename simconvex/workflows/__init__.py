"""The public functions, a file each. They check their arguments and call the other packages.

`cautions` writes the warnings of their results.
"""
