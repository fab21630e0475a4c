"""The stages: each loads its inputs, calls a model and saves the outcome."""
