"""The page for walking and running: curves, and feedback for gait retraining."""
