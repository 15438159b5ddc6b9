"""The coverage of every kind of interval and the size of every test, by simulation."""
