"""Numbers to and from delimited text, fast enough that CSV is not the slow part of `analyze`."""
