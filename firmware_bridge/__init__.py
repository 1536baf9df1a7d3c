"""Bytes to timestamped SI samples: serial ports, wire protocols, clocks and replay."""
