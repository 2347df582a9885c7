"""The `ordinal` command: it parses flags and calls the other layers."""
