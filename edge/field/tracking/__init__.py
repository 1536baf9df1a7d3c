"""From sensor samples to measured trials, as they happen."""
