"""The stages of the earthquake model."""
