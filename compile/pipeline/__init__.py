"""The fused loop: from sensor rows to estimates and steps."""
