"""Compile a jitcsde or jitcdde system."""

import warnings
from contextlib import chdir
from tempfile import TemporaryDirectory
from typing import Any


def compile_system(system: Any) -> None:
    # They build with setuptools, which would read any pyproject.toml in the working directory.
    with TemporaryDirectory() as empty, chdir(empty), warnings.catch_warnings(action="ignore"):
        system.compile_C(simplify=False)
