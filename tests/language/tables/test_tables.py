import os
import warnings

import pytest

import epistab

pytestmark = pytest.mark.filterwarnings("ignore::epistab.EpistabWarning")

MODEL = """index a: 1..2
C = table("c.csv")  # contacts
x[a]' = -sum(C[a, b]*x[b], b)
variant slow: C[1, 1] = 0
"""
WANTED = {"C[1,1]": 1.5, "C[1,2]": 2, "C[2,1]": 0.25, "C[2,2]": 4}


def load(folder, content, encoding="utf-8"):
    (folder / "m.epi").write_text(MODEL)
    if content is not None:
        (folder / "c.csv").write_bytes(content.encode(encoding))
    return epistab.load(folder / "m.epi")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "content",
    [
        "1.5,2\n0.25,4",
        "1,5;2\r\n\r\n0,25;4\r\n;\r\n",
        "1.5\t2\n.25\t4e0\n",
        "  1.5   2\n  0.25  4\n",
        '"1,5",2\n"0,25",4\n',
        "Contacts, 2020\n\nâge,0-19,20+\n0-19,1.5,2\n20+,0.25,4\n",
        "sep=;\n;young;old\nyoung;1,5;2\nold;0,25;4\n",
        '"","V1","V2"\n"1",1.5,2\n"2",0.25,4\n',
        "1.5,2,\n0.25,4,\n",
        "```csv\n1.5,2\n0.25,4\n```\n",
        "young,old\n1.5,2\n0.25,4\n",
        ",0,20\n0,1.5,2\n20,0.25,4\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content, encoding):
    assert load(tmp_path, content, encoding).parameters == WANTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1.5,2\n0.25\n", "line 2 has 1 cells"),
        ("1,000;2\n3;4\n", "line 1, cell 1 has two readings"),
        ("1.000;2\n3;4\n", "line 1, cell 1 has two readings"),
        ("1,000\n2,000\n", "line 1, cell 2 has two readings"),
        ("1,5;2.5\n3;4\n", "two readings"),
        ("1.5,NA\n0.25,4\n", "line 1, cell 2 is not a number"),
        ("age,people\n0-4,\n5-19,7\n20+,9\n", "line 2 has no numbers"),
        ("age,people\n0-4,about 5\n5-19,7\n20+,9\n", "line 2 has no numbers"),
        ("a,b,c\n1.5,2,\n3,4,\n", "more labels"),
        ("1.5,,2\n3,,4\n5,,6\n", "column 2 is empty from line 1"),
        ("1.5,\n0.25,\n", "column 2 is empty from line 1"),
        ("PK\3\4", "not a text file"),
        ("", "no line holds numbers"),
        (None, "cannot be read"),
    ],
)
def test_a_doubtful_table_is_refused_with_both_lines(tmp_path, content, message):
    with pytest.raises(epistab.InputError, match=message) as caught:
        load(tmp_path, content)
    assert caught.value.line == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (",0,20\n1,1.5,2\n2,0.25,4\n", "line 1 starts with an empty cell"),
        ("0,20\n1.5,2\n0.25,4\n", "line 1 may hold labels"),
        ("0,0,20\n0,1.5,2\n20,0.25,4\n", "line 1 may hold labels"),
        ("age,0,20\nyoung,1.5,2\nold,0.25,4\n", "line 1 may hold labels"),
        ("age,x,y\n0,1.5,2\n20,0.25,4\n", "from line 2 on may be labels"),
    ],
)
def test_numbers_along_an_edge_need_an_index_to_settle_them(tmp_path, content, message):
    assert load(tmp_path, content).parameters == WANTED
    (tmp_path / "m.epi").write_text('C = table("c.csv")\nx\' = -C[1, 1]*x')
    with pytest.raises(epistab.InputError, match=message):
        epistab.load(tmp_path / "m.epi")


@pytest.mark.parametrize("content", ["secret", "1,2\n3,secret", "1,2\nsecret", "secret\0\1"])
def test_no_message_quotes_the_file(tmp_path, content):
    with pytest.raises(epistab.InputError) as caught:
        load(tmp_path, content)
    assert "secret" not in str(caught.value).replace(str(tmp_path), "")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_without_waiting(tmp_path):
    os.mkfifo(tmp_path / "c.csv")
    with pytest.raises(epistab.InputError, match="not an ordinary file"):
        load(tmp_path, None)


def test_the_numbers_travel_with_the_model(tmp_path):
    model = load(tmp_path, "1.5,2\n0.25,4")
    (tmp_path / "c.csv").unlink()
    assert model.with_variants("slow").parameters == WANTED | {"C[1,1]": 0}
    assert epistab.parse(model.text).parameters == WANTED


def test_parse_finds_a_vector_in_the_working_directory(tmp_path, monkeypatch):
    (tmp_path / "n.csv").write_text("age,people\n0-19,300\n20+,700\n")
    monkeypatch.chdir(tmp_path)
    model = epistab.parse('N = table("n.csv")\nx\' = sum(N[b], b)')
    assert model.parameters == {"N[1]": 300, "N[2]": 700}


@pytest.mark.parametrize(
    "line",
    [
        'C[a, b] = table("c.csv")',
        'C[a, b] = table ( "c.csv" );  # as in [3], n = 2',
        'C[a, b] =\n  table("c.csv")',
        'C[1, 1] = table("c.csv")',
        'variant other: C[a] = table("c.csv")',
        'x(0) = table("c.csv")',
        'y\' = table("c.csv")',
    ],
)
def test_a_table_of_the_wrong_size_is_shown_as_it_was_typed(tmp_path, line):
    (tmp_path / "c.csv").write_text("4711.5,4712.5,4713.5\n4714.5,4715.5,4716.5\n" * 2)
    (tmp_path / "m.epi").write_text(f"index a: 1..2\nindex b: 1..2\n{line}\nx' = -x\n")
    with pytest.raises(epistab.InputError) as caught:
        epistab.load(tmp_path / "m.epi")
    message = str(caught.value).replace(str(tmp_path), "")
    assert "471" not in message
    assert line.split("\n")[caught.value.line - 3] in message


def test_a_text_that_is_read_again_quotes_no_number_either(tmp_path):
    model = load(tmp_path, "4711.5,2\n0.25,4")
    with pytest.raises(epistab.InputError) as caught:
        epistab.parse(model.text.replace("C =", "C[a] =").partition("x[a]")[0])
    assert "C[a] = [...]  # contacts  # from c.csv" in str(caught.value)
    assert "4711" not in str(caught.value)


def test_the_rule_on_suffixes_holds_for_the_file_that_a_link_leads_to(tmp_path):
    (tmp_path / "private").write_text("1.5,2\n0.25,4")
    (tmp_path / "c.csv").symlink_to("private")
    with pytest.raises(epistab.InputError, match="is a link to a file whose name does not end"):
        load(tmp_path, None)


@pytest.mark.parametrize(
    ("name", "outside"),
    [
        ("../c.csv", True),
        ("link.csv", True),
        ("up/c.csv", True),
        ("../model2/c.csv", True),
        ("data/c.csv", False),
        ("../model/data/c.csv", False),
    ],
)
def test_a_table_outside_the_models_folder_is_read_with_one_warning(tmp_path, name, outside):
    folder = tmp_path / "model"
    for place in (tmp_path, tmp_path / "model2", folder / "data"):
        place.mkdir(parents=True, exist_ok=True)
        (place / "c.csv").write_text("1.5,2\n0.25,4")
    (folder / "link.csv").symlink_to("../c.csv")
    (folder / "up").symlink_to("..")
    (folder / "m.epi").write_text(MODEL.replace("c.csv", name))
    with warnings.catch_warnings(record=True, action="always") as seen:
        model = epistab.load(folder / "m.epi")
        model.with_variants("slow")
    assert model.parameters == WANTED
    assert sum("outside the model's folder" in str(item.message) for item in seen) == outside
