"""The dense LP, whose prices guide the search, and the margins that bounds leave a front."""
