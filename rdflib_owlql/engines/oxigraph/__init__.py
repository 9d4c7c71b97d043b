"""The pyoxigraph engine, with its term codec, its planner, and the two ways it comes by data."""
