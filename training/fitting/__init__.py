"""From prepared trials to a trained, calibrated int8 model."""
