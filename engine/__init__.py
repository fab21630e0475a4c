"""Stages, their keys, jobs and staleness. It knows nothing of insurance."""
