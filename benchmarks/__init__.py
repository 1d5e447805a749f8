"""Speed measurements. Run them alone on the machine: `make bench`."""
