"""The symbolic model, its parameter values and its equilibria."""
