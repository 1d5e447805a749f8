"""Tables of data: reading them, finding what their columns are, and writing them."""
