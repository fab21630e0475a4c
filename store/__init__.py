"""Versions, runs, leases and pruning. It knows nothing of insurance."""
