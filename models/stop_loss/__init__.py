"""The financial stop loss, whose loss ratio moves with the cedant's equities and bonds."""
