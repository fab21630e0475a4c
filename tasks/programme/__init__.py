"""The programme's stage."""
