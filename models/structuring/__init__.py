"""The size, place and trigger of a bond within a programme."""
