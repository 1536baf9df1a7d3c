"""A simulated walker for demos and tests. It is never evidence of accuracy."""
