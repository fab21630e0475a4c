"""The stages of a step bond's forecast."""
