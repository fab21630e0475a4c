"""The earthquake model in the report."""
