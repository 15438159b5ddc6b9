"""The search for one step in the intensity, on the calendar or in age."""
