"""Which parts of a query an engine gets, and in what order they are joined."""
