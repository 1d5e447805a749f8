"""The file formats and objects that hold tables. Each gives `Cells` or `Contents`."""
