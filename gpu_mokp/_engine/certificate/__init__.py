"""What is proved about a front, from its bounds and its margins."""
