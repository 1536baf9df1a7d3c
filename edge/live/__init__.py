"""The loop from serial ports to estimates, and what it shows in a terminal."""
