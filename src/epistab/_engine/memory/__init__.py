"""Delays on the time grid: weights worked out in Python, applied by compiled code."""
