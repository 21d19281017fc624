"""The tabu kernels again in NumPy, sharing no code with them."""
