collect_ignore = ["copies"]  # run by a test; they have no stored outputs for nbval
