"""Compiles the CPU kernels at install time. Nothing here is installed."""
