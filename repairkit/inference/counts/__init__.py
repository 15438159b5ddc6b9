"""Gaussian regression on cumulative counts, as in the tables of Mun, Kvam and Bae (2021)."""
