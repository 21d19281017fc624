"""The dive kernel again in NumPy, sharing no code with it."""
