"""Ensembles of whole individuals, from a model's flows: `gillespie` and `tau_leap`."""
