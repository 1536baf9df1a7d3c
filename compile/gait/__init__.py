"""Sensor mounting and gait events, from the signals alone."""
