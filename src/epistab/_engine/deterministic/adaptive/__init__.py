"""Runs of the adaptive solver: a model's own machine code, and what Python does between steps."""
