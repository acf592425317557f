"""The course of an outbreak in a simulation: its peak, its size and its reproduction number."""
