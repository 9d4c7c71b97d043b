"""The pyoxigraph engine, with its term codec and its counts."""
