"""The stages of the earthquake tariff, and quoting from a stored one."""
