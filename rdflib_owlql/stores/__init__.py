"""What is kept for each store, and how it stays up to date. `registry.state_of` is the way in."""
