"""The result of a run, and its files. Nothing here needs the solver."""
