"""What `cofield.plot` and `cofield.explore` do."""
