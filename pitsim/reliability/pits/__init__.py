"""From the history of a pit, simulated or measured, to a life. Only this knows the solver."""
