"""Prepared trials: what `prepare` writes, and fitting, evaluation and studies read."""
