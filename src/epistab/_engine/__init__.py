"""Solvers: compiled ensembles and deterministic solutions."""
