"""The correlation view: maps, curves against distance, and a table."""
