"""What each paper prints, beside what the kit computes."""
