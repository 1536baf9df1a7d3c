"""Scores on people held out of training."""
