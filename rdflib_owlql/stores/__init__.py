"""What is kept for each store, and how it stays up to date. `state.state_of` is the way in."""
