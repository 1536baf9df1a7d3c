"""Decoders of binary sensor protocols: bytes in, rows of SI readings out."""
