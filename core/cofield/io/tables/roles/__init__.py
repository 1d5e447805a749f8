"""What each column of a table is, from its name and its contents."""
