"""Which models to try on a log, and how to rank them."""
