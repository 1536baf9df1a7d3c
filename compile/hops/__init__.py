"""Streaming segmentation of hops and jumps, from force or from a shin IMU."""
