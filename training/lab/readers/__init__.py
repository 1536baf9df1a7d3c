"""Readers of C3D and OpenSim files."""
