"""The `parametric` section of a study."""
