"""The stages that structure a bond."""
