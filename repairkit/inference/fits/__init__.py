"""The fit that a user holds, and the function that makes it."""
