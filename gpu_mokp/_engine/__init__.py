"""Everything between a problem and its front."""
