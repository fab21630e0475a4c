"""The report's part on the gross losses."""
