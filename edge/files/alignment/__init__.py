"""Files with unrelated clocks, brought onto one by the foot contacts that they share."""
