"""Streaming resampling and filtering."""
