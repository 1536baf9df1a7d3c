"""The linked-segment model: calibration, tracking, angles and inverse dynamics."""
