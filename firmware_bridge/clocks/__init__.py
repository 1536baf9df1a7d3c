"""From each device's own idea of time to one timeline."""
