"""A study's page and its JSON twin."""
