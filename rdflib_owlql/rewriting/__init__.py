"""From patterns over the entailed graph to patterns over the asserted one.

`basic_patterns.rewrite` is the pass. The other modules each rewrite one kind of pattern for it.
"""
