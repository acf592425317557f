"""Compile an LLVM module in this process and call it."""

from __future__ import annotations

import ctypes
import functools
import os
import threading
from dataclasses import dataclass
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir

from epistab._engine.native.buffer import Buffer
from epistab._engine.native.linking import resolve
from epistab._errors import InputError

# Held while LLVM works, for the passes that all compilations share. Compiled code runs without it.
_LOCK = threading.Lock()
if hasattr(os, "register_at_fork"):  # a child must not inherit half a compilation
    os.register_at_fork(
        before=_LOCK.acquire, after_in_parent=_LOCK.release, after_in_child=_LOCK.release
    )

_X86_LEVELS = {"avx2": "x86-64-v3", "generic": "x86-64"}


@dataclass(frozen=True)
class Target:
    """The processor to compile for."""

    triple: str
    cpu: str
    features: str

    @property
    def is_x86(self) -> bool:
        return self.triple.startswith("x86_64")

    @property
    def vector_width(self) -> int:
        """Doubles in one register."""
        if "+avx512f" in self.features:
            return 8
        return 4 if "+avx," in f"{self.features}," or self.cpu == _X86_LEVELS["avx2"] else 2


def current_target() -> Target:
    """This machine's processor, unless EPISTAB_CPU asks for `avx2` or `generic` code."""
    host, level = _host(), os.environ.get("EPISTAB_CPU", "")
    if level == "generic":
        return Target(host.triple, _X86_LEVELS[level] if host.is_x86 else "generic", "")
    if level == "avx2" and "+avx2" in host.features:
        return Target(host.triple, _X86_LEVELS[level], "")
    if level:
        raise InputError(
            f"EPISTAB_CPU={level} is not available on this machine", "Unset it, or use generic."
        )
    return host


@functools.cache
def _host() -> Target:
    with _LOCK:
        try:
            features = str(llvm.get_host_cpu_features().flatten())
        except RuntimeError:  # LLVM cannot list them on every platform
            features = ""
        return Target(llvm.get_process_triple(), llvm.get_host_cpu_name(), features)


class Compiled:
    """Machine code, which lives as long as this object or a function taken from it.

    Any thread may make one, and any number may call its functions at once.
    """

    def __init__(self, module: ir.Module, target: Target | None = None) -> None:
        target = target or current_target()
        self._signatures = {item.name: item.ftype for item in module.functions}
        self._engine = _load(translate(module, target), target)

    def function(self, name: str) -> Any:
        """A ctypes function, which releases the GIL. It takes a `Buffer` for each pointer."""
        signature = self._signatures[name]
        prototype = ctypes.CFUNCTYPE(*map(_c_type, (signature.return_type, *signature.args)))
        function: Any = prototype(self.address(name))
        function.owner = self
        return function

    def address(self, name: str) -> int:
        """For other compiled code to call, for as long as this object lives."""
        with _LOCK:
            return int(self._engine.get_function_address(name))


def translate(module: ir.Module, target: Target, *, assembly: bool = False) -> bytes:
    """An object file, or the text of its instructions."""
    with _LOCK, _machine(target) as machine:
        module.triple, module.data_layout = target.triple, str(machine.target_data)
        # A context keeps every constant that it has seen, so the global one would only grow.
        with llvm.create_context() as context, llvm.parse_assembly(str(module), context) as parsed:
            parsed.verify()
            options = llvm.create_pipeline_tuning_options(speed_level=1)
            with llvm.create_pass_builder(machine, options) as builder:
                _passes().run(parsed, builder)
            code = (
                machine.emit_assembly(parsed).encode() if assembly else machine.emit_object(parsed)
            )
    return bytes(code)


def _load(code: bytes, target: Target) -> Any:
    addresses = resolve(code, target.triple)
    declarations = "".join(f"declare void @{name}()\n" for name in addresses)
    with _LOCK:
        _check_execution()
        # The engine takes over the module and the machine. What it maps holds for it alone, so
        # Numba and other users of llvmlite neither affect it nor are affected.
        outside = llvm.parse_assembly(declarations)
        engine = llvm.create_mcjit_compiler(outside, _machine(target))
        for name, address in addresses.items():
            engine.add_global_mapping(outside.get_function(name), address)
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
    return engine


@functools.cache
def _initialise() -> None:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    if llvm.llvm_version_info[0] == 20:
        # There this pass can end the process, as it does on a model with jumps for Windows. It
        # only removes moves between registers. LLVM has no switch for one compilation alone.
        llvm.set_option("epistab", "-disable-copyprop")


def _machine(target: Target) -> Any:
    _initialise()
    return llvm.Target.from_triple(target.triple).create_target_machine(
        cpu=target.cpu, features=target.features, opt=2, jit=True
    )


def _check_execution() -> None:
    """LLVM itself would end the process."""
    try:
        llvm.check_jit_execution()
    except OSError as error:
        raise InputError(
            "this system does not let Python run code that it compiles in memory",
            "Ask its administrator to allow executable memory, as with SELinux's execmem.",
        ) from error


@functools.cache
def _passes() -> Any:
    """Made once, since llvmlite never frees a pass manager: a base class hides its destructor."""
    # The code is vectorised already, so a short list does all that the full pipeline would.
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_instruction_combine_pass()
    passes.add_simplify_cfg_pass()
    return passes


def _c_type(kind: ir.Type) -> Any:
    if isinstance(kind, ir.VoidType):
        return None
    if isinstance(kind, ir.PointerType):
        return Buffer
    return ctypes.c_double if isinstance(kind, ir.DoubleType) else ctypes.c_int64
