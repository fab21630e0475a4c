"""Readers, the artefact store and the examples."""
