"""Class expressions as queries."""
