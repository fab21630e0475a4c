"""The search for a bond in the report."""
