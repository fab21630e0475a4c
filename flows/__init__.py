"""Prefect flows: wiring, and no arithmetic."""
