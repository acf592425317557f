"""Epidemic models with noise and delay."""
