"""The second step of reading: from rows of cells to a table with headings."""
