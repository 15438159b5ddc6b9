"""What fitting a superposition of two failure modes adds to the core."""
