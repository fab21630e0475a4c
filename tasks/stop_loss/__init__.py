"""The stages of the financial stop loss."""
