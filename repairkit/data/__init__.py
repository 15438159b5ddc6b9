"""Fleets, reading files and the bundled data sets."""
