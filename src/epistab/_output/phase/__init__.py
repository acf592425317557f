"""The picture of a phase plane."""
