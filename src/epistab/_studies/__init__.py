"""Questions that take many analyses or simulations to answer."""
