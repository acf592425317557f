"""Subnormal numbers are many times slower on x86, and every dying infection reaches them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from llvmlite import ir

from epistab._engine.native.builder import Routine
from epistab._engine.native.jit import Target

_FLUSH_RESULTS_AND_INPUTS = 0x8040


@contextmanager
def flushed_to_zero(code: Routine, target: Target) -> Iterator[None]:
    """Inside, numbers below 2.2e-308 count as 0. The thread gets its own setting back after."""
    if not target.is_x86:
        yield
        return
    before, during = code.scratch(1), code.scratch(1)
    before.store(code.integer(0))
    code.external("llvm.x86.sse.stmxcsr", ir.VoidType(), [before.raw])
    during.store(before.integer() | _FLUSH_RESULTS_AND_INPUTS)
    code.external("llvm.x86.sse.ldmxcsr", ir.VoidType(), [during.raw])
    code.flushes_subnormals = True
    yield
    code.flushes_subnormals = False
    code.external("llvm.x86.sse.ldmxcsr", ir.VoidType(), [before.raw])
