"""The walk from one run to another."""
