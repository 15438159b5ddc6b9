"""Tools that keep the notebooks and build the book. Run them from the top of the checkout."""
