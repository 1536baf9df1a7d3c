"""Every figure of docs/validation.md, from the public data. Run it with `python -m`."""
