"""The stages of the tariff, and quoting from a stored one."""
