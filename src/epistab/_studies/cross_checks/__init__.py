"""Answers that were found by different routes check each other before they are printed."""

from epistab._studies.cross_checks.agreement import checked_summary

__all__ = ["checked_summary"]
