"""Looking after sensors: diagnosis, configuration and insole calibration."""
