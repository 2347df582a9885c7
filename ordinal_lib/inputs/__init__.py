"""Tables, responses and formulas are checked here, and become plain arrays."""
