"""From a fleet to estimates, intervals and tests."""
