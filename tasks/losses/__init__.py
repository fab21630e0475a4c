"""The stages of the losses."""
