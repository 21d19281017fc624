"""LP prices, which guide the search and prove how close a front is."""
