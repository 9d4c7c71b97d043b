"""The main job: from a query to its rows. `answers.solutions` shows the whole way."""
