"""The programme in the report."""
