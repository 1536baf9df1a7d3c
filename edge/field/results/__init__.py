"""A test's folder: the saved record, tables, symmetry and the report."""
