"""Lyapunov functions and functionals, found numerically and proved in interval arithmetic."""

from epistab._analysis.certificates.certificate import Certificate, certify, certify_linear, recheck

__all__ = ["Certificate", "certify", "certify_linear", "recheck"]
