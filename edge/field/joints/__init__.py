"""Experimental joint loads in push-off and landing."""
