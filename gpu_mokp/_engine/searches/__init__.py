"""The algorithms, as the host runs them: one epoch at a time."""
