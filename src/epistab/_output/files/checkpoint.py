"""The file from which a run resumes: NumPy arrays and a JSON header in a zip, with checksums."""

from __future__ import annotations

import hashlib
import io
import json
import math
import os
import tokenize
import zipfile
from collections.abc import Mapping
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from epistab._engine.running.reduction import (
    Arrays,
    Checkpoint,
    Reduction,
    arithmetic,
    unlike_arithmetics,
)
from epistab._engine.running.saved import Saved, refusal
from epistab._errors import InputError, warn
from epistab._model.scenario import Scenario
from epistab._output.files.destination import PathLike, check_destination, replacing
from epistab._reasons import Note
from epistab._reasons.runs import RunReason
from epistab._version import __version__

_FORMAT = 3  # it also rises when a seed comes to give other random numbers
_HEADER = "epistab_checkpoint"
_SECONDS_BETWEEN_SAVES = 5.0
_WORK_FOR_A_SAVE = 20  # a large state is saved less often, to take under 5% of the time
# What zipfile raises on damage. A RuntimeError is for encryption or a feature that it lacks.
_ZIP_ERRORS = (zipfile.BadZipFile, OSError, EOFError, ValueError, OverflowError, RuntimeError)
# What NumPy raises on the header of an array, which it reads as a Python literal.
_NPY_ERRORS = (ValueError, TypeError, IndexError, SyntaxError, RecursionError, tokenize.TokenError)


class CheckpointFile(Checkpoint):
    def __init__(self, path: PathLike) -> None:
        super().__init__()
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"checkpoint cannot be {path!r}", "Give the name of a file.")
        self._path = Path(os.path.expanduser(path))
        self._suffixes = [self._path.suffix.lower()]  # any name will do
        check_destination(self._path, self._suffixes)
        self._header: dict[str, Any] = {"choices": {}, "arithmetic": []}
        self._next = monotonic() + _SECONDS_BETWEEN_SAVES
        self._kept: dict[str, np.ndarray] = {}
        self._last: tuple[Reduction, int] | None = None
        self._told = False

    def open(self, scenario: Scenario, request: Mapping[str, Any], seed: int | None) -> None:
        run = {
            "format": _FORMAT,
            "version": __version__,
            "model": _digest(scenario),
            "variants": list(scenario.system.variants),
            "parameters": scenario.changes,
            **request,
        }
        run = json.loads(json.dumps(run, default=_plain))
        self.seed = seed
        if not self._path.exists():
            self._header["run"] = run
            return
        self._header, arrays = self._read()
        self.saved = Saved(arrays, self._path)
        self._compare(self._header["run"], run)
        self.seed = self._header["choices"].get("seed") if seed is None else seed

    def settle(self, **choices: float) -> None:
        self._compare({**choices, **self._header["choices"]}, choices)
        self._header["choices"].update(choices)

    def notes(self) -> list[Note]:
        others = unlike_arithmetics(set(self._header["arithmetic"]))
        return [RunReason.UNLIKE_CHECKPOINT(others=others, own=arithmetic())] if others else []

    def due(self) -> bool:
        return monotonic() >= self._next

    def save(self, state: Reduction) -> None:
        if not state.done or (state, state.done) == self._last:
            return
        start = monotonic()
        try:
            self._write({**self._kept, **state.arrays()})
            self._last = state, state.done
        except InputError as error:  # a full disk must not end the run
            if not self._told:
                warn(f"The run goes on without a new checkpoint: {error.problem}.")
            self._told = True
        pause = max(_SECONDS_BETWEEN_SAVES, _WORK_FOR_A_SAVE * (monotonic() - start))
        self._next = monotonic() + pause

    def keep(self, state: Reduction) -> None:
        self._kept.update(state.arrays())

    def _write(self, arrays: Arrays) -> None:
        self._header["arithmetic"] = sorted({*self._header["arithmetic"], arithmetic()})
        text = json.dumps({**self._header, "arrays": list(arrays)})
        members = {_HEADER: np.frombuffer(text.encode(), dtype=np.uint8), **arrays}
        with replacing(self._path, self._suffixes) as draft, zipfile.ZipFile(draft, "w") as file:
            for name, array in members.items():
                with file.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)

    def _read(self) -> tuple[dict[str, Any], Arrays]:
        members = self._members()
        text = self._array(members.get(f"{_HEADER}.npy")).tobytes()
        try:
            header = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise refusal(self._path) from error
        if not _is_header(header):
            raise refusal(self._path)
        return header, {x: self._array(members.pop(f"{x}.npy", None)) for x in header["arrays"]}

    def _members(self) -> dict[str, bytes]:
        """Reading verifies their checksums. None is compressed, so none outgrows the file."""
        try:
            with zipfile.ZipFile(self._path) as file:
                stored = (it for it in file.infolist() if it.compress_type == zipfile.ZIP_STORED)
                return {item.filename: file.read(item) for item in stored}
        except _ZIP_ERRORS as error:
            raise refusal(self._path) from error

    def _array(self, member: bytes | None) -> np.ndarray:
        """Nothing is allocated on the word of the shape that it states."""
        stream = io.BytesIO(member or b"")
        try:
            np.lib.format.read_magic(stream)
            shape, by_columns, dtype = np.lib.format.read_array_header_1_0(stream)
        except _NPY_ERRORS as error:
            raise refusal(self._path) from error
        data = bytearray(stream.read())
        sized = min(shape, default=0) >= 0 and math.prod(shape) * dtype.itemsize == len(data)
        if dtype.kind not in "biuf" or not sized:
            raise refusal(self._path)
        try:
            return np.ndarray(shape, dtype, data, order="F" if by_columns else "C")
        except (ValueError, TypeError) as error:  # too many axes, or one too long
            raise refusal(self._path) from error

    def _compare(self, saved: Mapping[str, Any], wanted: Mapping[str, Any]) -> None:
        for name, value in wanted.items():
            if saved.get(name) != value:
                detail = f" ({saved.get(name)} there, {value} here)"
                brief = name != "model" and not isinstance(value, list) and detail.isprintable()
                problem = f"is the checkpoint of another run: it differs in {name}{detail * brief}"
                raise refusal(self._path, problem)


def _is_header(header: Any) -> bool:
    kinds = {"run": dict, "choices": dict, "arithmetic": list, "arrays": list}
    if not isinstance(header, dict) or any(type(header.get(x)) is not kinds[x] for x in kinds):
        return False
    texts, seed = [*header["arithmetic"], *header["arrays"]], header["choices"].get("seed", 0)
    printable = all(isinstance(text, str) and text.isprintable() for text in texts)
    return printable and type(seed) is int and 0 <= seed < 2**63


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else float(value)


def _digest(scenario: Scenario) -> str:
    """The formulas as well as the text, which may take numbers from other files."""
    system = scenario.system
    parts: list[Any] = [system.text, *(item.definition for item in system.parameters)]
    parts += [(state.drift, state.noise, state.initial, state.history) for state in system.states]
    return hashlib.sha256(str(parts).encode(errors="replace")).hexdigest()
