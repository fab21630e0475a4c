"""Great Expectations suites, one for each kind of table."""
