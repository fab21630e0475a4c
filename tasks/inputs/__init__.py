"""The stages that read and validate any table."""
