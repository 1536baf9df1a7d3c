"""The unattended monitor: from sensors to the store, and its systemd service."""
