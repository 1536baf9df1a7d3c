"""The guided test on a phone."""
