"""The proof: branch and bound that closes the corners of a front, or finds what it lacks."""
