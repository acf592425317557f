"""From model text to a symbolic system."""
