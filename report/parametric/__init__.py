"""Parametric bonds in the report."""
