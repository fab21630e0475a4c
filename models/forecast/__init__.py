"""A sequence model of the coming years' maxima, and the test of whether it has skill."""
