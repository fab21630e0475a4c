"""The one table reader, from bytes to typed columns."""
