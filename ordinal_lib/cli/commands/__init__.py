"""One module for each subcommand of `ordinal`, with `add_arguments` and `run`."""
