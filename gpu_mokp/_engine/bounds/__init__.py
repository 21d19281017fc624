"""The dense LP, whose prices guide the search and bound a front."""
