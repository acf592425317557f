"""Finds a model's text, built in or on disk, however the editor saved it."""

from __future__ import annotations

import codecs
import os
import re
from importlib import resources
from pathlib import Path

from epistab._errors import InputError, did_you_mean, warn

_SUFFIX = ".epi"
SBML_SUFFIXES = (".xml", ".sbml")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
_XPPAUT_SUFFIX = ".ode"
_XPPAUT_MARKS = (  # lines that model text cannot have
    r"(p|par\w*|number) +\w+ *=",
    r"(i|init) +\w+ *=",
    r"aux +\w+ *=",
    r"wiener +\w",
    r"@ *\w+ *=",
    r"(d|done) *$",
)
_PAPER_SUFFIXES = (".tex", ".ltx", ".md", ".markdown", ".mmd", ".qmd", ".rmd", ".txt")
_MAX_BYTES = 16 * 2**20
_MARKS = {  # the mark of UTF-32 starts with that of UTF-16, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DOCUMENTS = {
    b"%PDF": "a PDF",
    b"{\\rtf": "a rich-text document",
    b"PK\x03\x04": "a Word or Excel document, or a zip archive",
    b"\xd0\xcf\x11\xe0": "a Word or Excel document",
}
_PLAIN_TEXT = "Save the model as plain text in UTF-8."


def builtin_names() -> list[str]:
    files = (resources.files("epistab") / "models").iterdir()
    return sorted(item.name.removesuffix(_SUFFIX) for item in files if item.name.endswith(_SUFFIX))


def read_model(
    name_or_path: str | os.PathLike[str], warn_of_guesses: bool = True
) -> tuple[str, str]:
    """A model's text, and its name for messages. A file wins over a built-in of the same name."""
    source = os.fspath(name_or_path)
    if source in builtin_names() and not os.path.isfile(source):
        data = (resources.files("epistab") / "models" / (source + _SUFFIX)).read_bytes()
    else:
        data = _read_bytes(source)
    text = re.sub(r"\r+\n|\r", "\n", decode(_as_declared(data), source, warn_of_guesses))
    if source.lower().endswith(SBML_SUFFIXES) and not is_xml(text):
        remedy = "Download it again, or end its name in .epi if it is model text."
        raise InputError(f"{source} is not SBML: it does not begin with an XML tag", remedy)
    if source.lower().endswith(TABLE_SUFFIXES) and text.strip() and not re.search("[=:＝]", text):
        remedy = f'Name a model file. In it, C = table("{Path(source).name}") reads a table.'
        raise InputError(f"{source} holds no equation, and may be a table", remedy)
    return text, source


def is_xml(text: str) -> bool:
    return text.lstrip("\ufeff \t\r\n").startswith("<")


def is_named_xppaut(source: str) -> bool:
    return source.lower().endswith(_XPPAUT_SUFFIX)


def is_xppaut(text: str, source: str) -> bool:
    """Under another name, one line in XPPAUT's manner is more likely a slip in model text."""
    flags = re.IGNORECASE | re.MULTILINE
    marks = sum(bool(re.search(rf"^[ \t]*{mark}", text, flags)) for mark in _XPPAUT_MARKS)
    return marks >= (1 if is_named_xppaut(source) else 2)


def is_latex_document(text: str) -> bool:
    return bool(re.search(r"^[ \t]*\\(documentclass|begin\{document\})", text, re.MULTILINE))


def may_be_paper(text: str, source: str) -> bool:
    """Whether it has displayed equations, and sentences or macros beside them."""
    if not source.lower().endswith(_PAPER_SUFFIXES):
        return False
    code = re.sub(r"(?m)[%#].*|^[ \t]*(title|claim)\b.*", "", text)
    has_displays = re.search(r"\$\$|\\\[|\\begin\{|\\input|```math", code)
    sentence = r"(?<![\\\w])(?:the|The|[Ww]e|where|is|are|of|by)\s+[a-z$]"
    commands = r"\\(?:(?:sub)?section|newcommand|def|input)(?![A-Za-z])"
    return bool(has_displays and re.search(f"{sentence}|{commands}", code))


def _as_declared(data: bytes) -> bytes:
    """XML may name a code page, which then needs no guess."""
    declared = re.match(rb"<\?xml[^>]*encoding=.((?:iso-8859|windows)-\d+)", data, re.IGNORECASE)
    try:
        return data.decode(declared[1].decode()).encode() if declared else data
    except (LookupError, UnicodeDecodeError):
        return data


def _read_bytes(source: str) -> bytes:
    if "\n" in source:
        raise InputError("this is a model's text, not its name", "Use epistab.parse(text).")
    path = Path(os.path.expanduser(source))
    if source and os.path.isdir(path):
        inside = _models_in(path)
        remedy = f"Name a file in it, such as {inside[0]}." if inside else "Name a model file."
        raise InputError(f"{source} is a folder", remedy)
    if not source or not os.path.exists(path):
        known = builtin_names()
        remedy = did_you_mean(source, [*known, *_models_in(path.parent)])
        raise InputError(
            f"there is no file or built-in model {source!r}",
            remedy or f"Check the path. The built-in models are {', '.join(known)}.",
        )
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{source} cannot be read: {error.strerror}", "Check the file's permissions."
        ) from None
    if len(data) > _MAX_BYTES:
        raise InputError(f"{source} is too large to be a model", "Check that it is the right file.")
    return data


def _models_in(folder: Path) -> list[str]:
    suffixes = {_SUFFIX, _XPPAUT_SUFFIX, *SBML_SUFFIXES}
    try:
        return sorted(
            str(path) for path in folder.iterdir() if suffixes.intersection(path.suffixes)
        )
    except (OSError, ValueError):
        return []


def decode(data: bytes, source: str, warn_of_guesses: bool = True) -> str:
    for mark, kind in _DOCUMENTS.items():
        if data.startswith(mark):
            raise InputError(f"{source} is not a text file: it is {kind}", _PLAIN_TEXT)
    encoding = _wide_encoding(data)
    if encoding:
        text = data.decode(encoding, errors="replace")
    else:
        lines = data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)
        text = "".join(map(_decode_line, lines))
    if re.search(r"[\x00-\x08\x0e-\x1a]", text.rstrip("\x1a")):
        raise InputError(f"{source} is not a text file: it holds control bytes", _PLAIN_TEXT)
    if warn_of_guesses and not encoding:
        _warn_of_guesses(lines)
    return text.rstrip("\x1a")


def _warn_of_guesses(lines: list[bytes]) -> None:
    for number, line in enumerate(lines, 1):
        statement = line.partition(b"#")[0]
        if _decode_line(statement).encode() != statement:
            message = (
                f"line {number} is not UTF-8 and was read as Windows-1252, which garbles the "
                f"letters of other code pages. {_PLAIN_TEXT}"
            )
            warn(message)
            return


def _decode_line(line: bytes) -> str:
    """Line by line, so that a comment in another encoding does not spoil the equations."""
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself by a zero in every other byte.
    even, odd = data[::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
