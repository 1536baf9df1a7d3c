"""From prepared trials to time-normalised curves."""
