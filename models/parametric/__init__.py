"""Bonds that pay on a physical index."""
