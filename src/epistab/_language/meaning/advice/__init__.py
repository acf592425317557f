"""What to tell the user about a name that is not defined."""
