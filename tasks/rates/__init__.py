"""The stages of the short rate."""
