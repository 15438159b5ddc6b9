"""Fleets whose systems differ: frailties and other random effects (Mun, Kvam and Bae, 2021)."""
