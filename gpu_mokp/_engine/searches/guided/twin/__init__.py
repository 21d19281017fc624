"""The guided kernels again in NumPy, sharing no code with them."""
