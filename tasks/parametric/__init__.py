"""The stages of parametric bonds."""
