"""Holding people out: jobs, folds, searches, scores and tests."""
