"""What is known besides the motion: marker sets, people and data credits."""
