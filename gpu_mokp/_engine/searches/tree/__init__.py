"""Branch and bound on a sparse LP, for many rules. It runs on CPUs only, and so has no twin."""
