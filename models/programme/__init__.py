"""Reinsurance covers, applied in inuring order."""
