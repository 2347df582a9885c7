"""The fitted model and what is asked of it."""
