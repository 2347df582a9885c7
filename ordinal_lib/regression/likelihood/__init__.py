"""Links, families and the solver: arrays in, arrays out."""
