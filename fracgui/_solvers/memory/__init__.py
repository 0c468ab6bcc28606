"""The past of a fixed-step run, as weights and running sums."""
