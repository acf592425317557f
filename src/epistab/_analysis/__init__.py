"""Thresholds and stability."""
