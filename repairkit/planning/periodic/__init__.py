"""PM at a fixed interval, with replacement after a number of cycles (Liu, Huang and Zhang, 2012)."""
