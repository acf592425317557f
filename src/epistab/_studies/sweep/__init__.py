"""Maps over one or two parameters. docs/sweep.md describes the method and its limits."""

from epistab._studies.sweep.grid import Grid, gather, run_chunk, run_sweep
from epistab._studies.sweep.plan import Plan, Sampling, make_plan

__all__ = ["Grid", "Plan", "Sampling", "gather", "make_plan", "run_chunk", "run_sweep"]
