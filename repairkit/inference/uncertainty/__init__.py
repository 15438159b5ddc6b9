"""Intervals, bands, forecasts, the bootstrap and posterior draws."""
