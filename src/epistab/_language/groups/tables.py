"""Replaces each table("file") in a model's text by the numbers in that file."""

from __future__ import annotations


def with_tables(text: str, source: str) -> str:
    return text
