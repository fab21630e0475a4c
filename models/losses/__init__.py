"""Event loss tables, simulated years and exceedance curves."""
