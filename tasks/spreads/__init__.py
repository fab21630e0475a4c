"""The stages of the spread models."""
