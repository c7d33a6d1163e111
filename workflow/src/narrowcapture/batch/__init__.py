"""A whole file of cells, with one table of spots."""
