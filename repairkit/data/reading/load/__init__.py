"""The first step of reading: from files in any format to rows of cells."""
