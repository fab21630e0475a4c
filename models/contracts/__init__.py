"""A contract's arithmetic, which covers, tranches, policies and bonds share."""
