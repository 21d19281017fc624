"""The proof kernels again in NumPy, sharing no code with them. Floats add in the same order."""
