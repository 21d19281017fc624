"""What a problem and its answer are. Nothing here imports the rest of the package."""
