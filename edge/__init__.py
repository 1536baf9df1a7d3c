"""What runs on the Pi. The names exported here are the public Python API."""
