"""Planning partially accelerated life tests (Srivastava and Jain)."""
