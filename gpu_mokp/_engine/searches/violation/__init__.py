"""The tabu search on weighted violations: it needs no LP, and no feasible start."""
