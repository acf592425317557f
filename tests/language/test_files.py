from pathlib import Path

import pytest

from epistab._errors import EpistabWarning, InputError
from epistab._language.files import builtin_names, read_model
from epistab._language.reader import parse

TEXT = "title: Café\nµ = 2×3\nS' = -µ·S²\n"


@pytest.mark.parametrize("name", builtin_names())
def test_a_built_in_model_reads_without_warnings(name):
    system = parse(*read_model(name))
    assert (bool(system.title), system.source, system.warnings) == (True, name, ())


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    path = tmp_path / "model.epi"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_model(path) == (TEXT, str(path))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("rao2041", "Did you mean rao2014"),
        ("mine", "Did you mean mine.epi"),
        (".", "is a folder"),
        ("mine.epi", "not a text file"),
        ("", "built-in models are"),
        ("S' = 1\nS(0) = 1", "epistab.parse"),
    ],
)
def test_what_is_no_model_file_is_refused_with_advice(tmp_path, monkeypatch, name, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.epi").write_bytes(b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR")
    with pytest.raises(InputError, match=message):
        read_model(name)


def test_the_example_of_the_reference_page_is_a_model():
    page = Path(__file__).parents[2] / "docs" / "language.md"
    system = parse(page.read_text(encoding="utf-8").split("```")[1].partition("\n")[2])
    assert (system.names, len(system.delays), system.warnings) == (("S", "I"), 2, ())


def test_a_legacy_encoding_is_read_with_a_warning(tmp_path):
    path = tmp_path / "model.epi"
    path.write_bytes(TEXT.encode("cp1252"))
    with pytest.warns(EpistabWarning, match="line 1 is not UTF-8"):
        assert read_model(path)[0] == TEXT


def test_a_comment_in_another_encoding_leaves_the_equations_alone(tmp_path):
    path = tmp_path / "model.epi"
    path.write_bytes("# 感染率、\n".encode("cp932") + "S' = −S²".encode())
    assert read_model(path)[0].endswith("\nS' = −S²")
