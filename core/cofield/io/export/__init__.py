"""What other programs read: samples, matrices, and code for other packages."""
