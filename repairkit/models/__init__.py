"""Baselines, maintenance effects and the model that joins them."""
