"""Text tables: one reader, and each format as data that tells it which column is what."""
