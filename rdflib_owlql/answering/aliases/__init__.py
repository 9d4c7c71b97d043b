"""Whether two names of one thing bear on a query, which only the data can tell."""
