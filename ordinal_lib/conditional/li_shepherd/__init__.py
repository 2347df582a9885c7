"""Li and Shepherd's three tests and their bootstrap."""
