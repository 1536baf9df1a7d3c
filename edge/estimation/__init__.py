"""Samples in, moments and steps out."""
