"""Test a claim by searching for a counterexample. docs/claims.md describes the method."""

from epistab._studies.claims.choice import chosen_claims
from epistab._studies.claims.finding import SAMPLES, Finding, check_claims
from epistab._studies.claims.properties import ANALYSED
from epistab._studies.claims.trial import condition_holds

__all__ = ["ANALYSED", "SAMPLES", "Finding", "check_claims", "chosen_claims", "condition_holds"]
