"""Each file holds the matrix CONTACTS or the list PEOPLE, in a layout that people have."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import epistab
from epistab._language.tables.calls import with_tables

CASES = Path(__file__).parents[2] / "fixtures" / "tables"
CONTACTS = "[[1.9, 0.8, 0.35], [0.4, 2.25, 0.6], [0.1, 0.35, 3.6]]"
PEOPLE = "[2150, 15300, 1875]"
ROWS = ["1.9,0.8,0.35", "0.4,2.25,0.6", "0.1,0.35,3.6"]
USE = "index a: 1..3\nx[a]' = sum(C[a, b]*x[b]/N[b], b)\n"


@pytest.fixture
def read(tmp_path):
    def read(content, line='C = table("t.csv")', use=USE):
        """What the call becomes, and the warnings. A bar stands for a line's end."""
        (tmp_path / "t.csv").write_text(content.replace("|", "\n"), encoding="utf-8")
        with warnings.catch_warnings(record=True, action="always") as seen:
            text = with_tables(f"{line}\n{use}", str(tmp_path / "m.epi"))
        numbers = text.partition("= ")[2].partition("  # from")[0]
        return numbers, " ".join(str(item.message) for item in seen)

    return read


def wide(header, *labels):
    rows = [f"{label},{row}" for label, row in zip(labels, ROWS, strict=True)] if labels else ROWS
    return "|".join([header, *rows])


def long(header, labels, line="{row},{column},{value}", by_column=False):
    pairs = [(j, i) if by_column else (i, j) for i in range(3) for j in range(3)]
    lines = (
        line.format(n=n, row=labels[i], column=labels[j], value=ROWS[i].split(",")[j])
        for n, (i, j) in enumerate(pairs, start=1)
    )
    return "|".join([header, *lines])


@pytest.mark.parametrize("name", ["pandas_default", "pop_open_last_age", "midpoint_header"])
def test_r0_is_that_of_the_matrix_without_its_labels(name):
    with warnings.catch_warnings(record=True, action="always") as seen:
        model = epistab.load(CASES / f"{name}.epi")
    found = epistab.analyze(model).to_dict()["reproduction_number"]["value"]
    radius = max(abs(np.linalg.eigvals(np.loadtxt(CASES / "c3.csv", delimiter=","))))
    assert found == pytest.approx(0.03 / 0.2 * radius, rel=1e-9)
    assert found == pytest.approx(0.571222, abs=5e-7)
    assert ["line 1 was taken for labels" in str(x.message) for x in seen] == (
        [True] if name == "midpoint_header" else []
    )


@pytest.mark.parametrize(
    "content",
    [
        wide(",0,1,2", 0, 1, 2),
        wide("Unnamed: 0,0,1,2", 0, 1, 2),
        wide('"","V1","V2","V3"', '"1"', '"2"', '"3"'),
        wide("X1,X2,X3"),
        wide('"V1","V2","V3"', '"1"', '"2"', '"3"').replace(",", " "),
        wide('"0","5","18"', '"0"', '"5"', '"18"').replace(",", "\t"),
        wide("age,0,5,18+", 0, 5, "18+"),
        wide("0,5,75 and over"),
        wide("from/to,2.5,7.5,12.5", 2.5, 7.5, 12.5),
        wide("age,X0,X5,X18.", 0, 5, 18),
        wide("age,0,5,18", "kids", "teens", "adults"),
        wide('"","[0,5)","[5,18)","18+"', '"[0,5)"', '"[5,18)"', '"18+"'),
        wide("age.group,[0,5),[5,18),18+", "[0,5)", "[5,18)", "18+"),
        "  [,1] [,2] [,3]|[1,] 1.9 0.8 0.35|[2,] 0.4 2.25 0.6|[3,] 0.1 0.35 3.6",
        wide(",age,a,b,c", "0,0-4", "1,5-17", "2,18+"),
        wide(",0,01.04.2026,05.09.2026", 0, "01.04.2026", "05.09.2026"),
        wide("age,0-4,05-Sep,Oct-14", "0-4", "05-Sep", "Oct-14"),
        wide("Contacts, 2020||age,0,5,18", 0, 5, 18) + "||Source: a survey, 2008|Made by us",
        wide(",36061,6037,17031", 36061, 6037, 17031).replace("6037", "46037").replace("17", "57"),
        ",c,a,b|a,0.35,1.9,0.8|b,0.6,0.4,2.25|c,3.6,0.1,0.35",
        ",18+,0-4,5-17|0,0.35,1.9,0.8|5,0.6,0.4,2.25|18,3.6,0.1,0.35",
        ",3,1,2|2,0.6,0.4,2.25|1,0.35,1.9,0.8|3,3.6,0.1,0.35",
        long("age,contact,mean", ["0-4", "5-17", "18+"]),
        long("", [0, 5, 18]),
        long(",,0", [0, 5, 18]),
        long("level_0,level_1,0", "xyz"),
        long("age,contact,0", "xyz").replace("|x,y", "|,y").replace("|x,z", "|,z"),
        long("a,b,mean,year", "xyz", "{row},{column},{value},2020"),
        long("from;to;rate", ["north", "east", "west"], "{row};{column};{value}").replace(".", ","),
        long('"","Var1","Var2","value"', [1, 2, 3], '"{n}",{row},{column},{value}', True),
        long("country,a,b,c", ["[0,5)", "[5,18)", "18+"], 'IT,"{row}","{column}",{value}', True),
        long("rate,from,to,note", "xyz", "{value},{row},{column},seen").replace("y,y", "Y,y"),
        "|".join(sorted(long("", ["0-4", "5-9", "10+"]).split("|"))),
    ],
)
def test_labels_that_show_themselves_are_dropped_without_a_word(read, content):
    assert read(content) == (CONTACTS, "")


@pytest.mark.parametrize(
    "content",
    [
        ",0|0,2150|1,15300|2,1875",
        '"x"|"1" 2150|"2" 15300|"3" 1875',
        "day,weight|1,2150|2,15300|3,1875",
        "group,n|2,15300|3,1875|1,2150",
        "age,total|0,2150|5,15300|18,1875",
        "Age (years);2020|0;2150|5;15300|75 and over;1875",
        "age;n|0;2 150|5;15\u202f300|18;1'875",
        "<1,2150|1,15300|2+,1875",
        '"","lower.age.limit","population"|"1",0,2150|"2",5,15300|"3",18,1875',
        "age_from,age_to,n|0,4,2150|5,17,15300|18,99,1875",
        "fips,population|36061,2150|6037,15300|17031,1875".replace(",", "\t"),
        "age,0,5,18+|people,2150,15300,1875",
        "Population,2020|age,people|0,2150|5,15300|18,1875",
    ],
)
def test_a_list_is_read_beside_its_labels(read, content):
    numbers, warned = read(content, 'N = table("t.csv")')
    assert (numbers, warned) == (PEOPLE, warned if "fips" in content else "")


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (wide("2.5,7.5,12.5"), "line 1 was taken for labels, since the model expects 3 by 3"),
        (wide("", 0, 5, 18), "column 1 was taken for labels"),
        (wide("0,0,5,18", 0, 5, 18), "line 1 was taken for labels"),
        (wide("age,a,b,c", 0, 5, "18+") + "|Total,2.4,3.4,4.55", "line 5 is a total"),
        (wide("age,a,b,c", "a", "b", "c") + "|All ages,2.4,3.4,4.55", "line 5 is a total"),
        (",a,b,c,Sum|a,1.9,0.8,0.35,3|b,0.4,2.25,0.6,3|c,0.1,0.35,3.6,4", "column 5 is a total"),
        (long("a,b,c", "xyz") + "|x,Total,3.05|Total,,9", "totals were left out"),
        (long("contact_age,age,n", "xyz"), "their headings suggest the reverse"),
        (wide("age,a,b,c", "0-4", "10+", "5-9"), "the labels of the rows do not rise"),
    ],
)
def test_what_was_assumed_is_said(read, content, warning):
    numbers, warned = read(content)
    assert numbers == CONTACTS
    assert warning in warned


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("C", wide("") + "|2.4,3.4,4.55", "spare row.*line 5 is a total"),
        ("C", "1,2,3|1,1,1|1,1,1|3,4,5", "spare row"),
        ("C", wide("7.5,2.5,12.5"), "spare row.*If line 1 holds labels"),
        ("C", wide("", 9, 5, 7), "spare column"),
        ("C", wide("1,2,3,4", 5, 6, 7), "spare row"),
        ("C", wide(",V1,V2,V3", 2, 1, 3), "not in the order of their numbers"),
        ("C", long("a,b,c", "xyz").rpartition("|")[0], "no line pairs the first label of line 8"),
        ("C", long("a,b,c", "xyz") + "|x,y,1", "lines 3 and 11 have the same pair"),
        ("C", long("a,b,c,d", "xyz", "{row},{column},{value},1"), "several columns of numbers"),
        ("C", long("a,b,c", "xyz").replace("x,y", "w,y"), "no line pairs"),
        ("C", "x,x,1|x,y,2|y,x,3|y,y,4", "2 by 2 groups, but the model expects 3 by 3"),
        ("C", wide("age,0,5,18", 0, 5, 18).replace("2.25", "NA"), "line 3, cell 3 is not a number"),
        ("N", 'a,"2,150"|b,"15,300"|c,"1,875"', "two readings"),
        ("N", "2150|15300|1875|19325", "spare row"),
        ("N", "age,n|18+,1875|0,2150|5,15300", "not in the order of their ages"),
        ("N", "age,people,deaths|0,100,1|5,200,2|18,300,3", "give its heading"),
        ("N", ",people,deaths|0,100,1|1,200,2|2,300,3", "give its heading"),
        ("N", "age,male,female,total|0-4,1,2,3|5-17,1,2,3|18+,1,2,3", "give its heading"),
        ("N", "age,n|0-4,2150|5-17,01.05.2026|18+,1875", "line 3, cell 2 .* looks like a date"),
    ],
)
def test_what_the_size_cannot_settle_is_refused(read, name, content, message):
    with pytest.raises(epistab.InputError) as caught:
        read(content, f'{name} = table("t.csv")')
    assert caught.match("(?s)" + message)
    assert caught.value.line == 1


def test_the_heading_that_pandas_gives_a_list_is_told_from_a_first_entry(read):
    numbers, warned = read("0|2150|15300|1875", 'N = table("t.csv")')
    assert numbers == PEOPLE
    assert "line 1 was taken for labels" in warned
    with pytest.raises(epistab.InputError, match="spare row"):
        read("0|2150|15300|17450", 'N = table("t.csv")')


def test_rising_numbers_are_data_where_the_size_needs_them(read):
    assert read("1,2,3|2,5,6|3,8,9") == ("[[1, 2, 3], [2, 5, 6], [3, 8, 9]]", "")
    assert read("all,5|some,6|none,7", 'N = table("t.csv")') == ("[5, 6, 7]", "")


@pytest.mark.parametrize("mark", ",.")
def test_millions_show_what_marks_the_thousands(read, mark):
    content = "a;2_150|b;1_015_300|c;875".replace("_", mark)
    assert read(content, 'N = table("t.csv")') == ("[2150, 1015300, 875]", "")


def test_a_model_may_use_a_part_of_its_table_and_is_told_so(read):
    numbers, warned = read("age,n|a,1|b,2|c,3|d,4", 'N = table("t.csv")')
    assert numbers == "[1, 2, 3, 4]"
    assert "is 4 by 1 without its labels, but the model expects a list of 3" in warned


@pytest.mark.parametrize(
    ("line", "use", "length"),
    [
        ('N[k] = table("t.csv")', "index k: 0..2\nindex a: 1..4\nx[a]' = N[a]", 3),
        ('S(0) = table("t.csv")', "index a: 1..3\nS[a] -> S[a + 1]: S[a]", 3),
        ('N = table("t.csv")', "index a: 1..3\nx[a]' = N[a + 1] - N[a]", 4),
        ('N = table("t.csv")', "index a: 1..3\nx[a]' = N[a] + N[4]", 4),
        ('N = table("t.csv")', "index a: 1..3\nindex k: 1..4\nx[a]' = N[a] + sum(N[k], k)", 4),
        ('N = table("t.csv")', "index a: 1..3\nx[a]' = sum(x[b], b) + sum(N[b], b)", 4),
    ],
)
def test_the_size_is_what_all_uses_need(read, line, use, length):
    numbers, _ = read("a,1|b,2|c,3|All,6", line, use)
    assert numbers.count(",") + 1 == length


@pytest.mark.parametrize(
    ("content", "heading"),
    [
        ("age,deaths,population,note|0,,2150|5,NA,15300,a guess|18+,3,1875", "population"),
        ("Census|age;Population ;x|0;2150;1|5;15300;2|18;1875;3|Source: ours", "population"),
        ('"age" "n"|"1" 0 2150|"2" 5 15300|"3" 18 1875', "n"),
        ("age,2019,2020|0,1,2150|5,2,15300|18,3,1875", "2020"),
        ("n,group|15300,2|2150,1|1875,3", "n"),
        ("sex,age,# of people|Total,0,2150|Total,5,15300|Total,18,1875", "# of people"),
        ("population|2150|15300|1875", "population"),
    ],
)
def test_a_column_is_found_by_its_heading(read, content, heading):
    assert read(content, f'N = table("t.csv", "{heading}")') == (PEOPLE, "")


def test_a_heading_picks_the_values_of_a_long_form(read):
    content = long("a,b,mean,sd", [0, 5, 18], "{row},{column},{value},{n}.5")
    assert read(content, 'C = table("t.csv", "mean")') == (CONTACTS, "")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("age,secret|0,1|5,2|18,3", "no column has the heading 'n'"),
        ("n,n|0,1|5,2|18,3", "more than once"),
        ("age,n|0,1|5,2|18,3|99,6", "has 4 numbers, from line 2 to line 5"),
        ("age,n,m|0,1,1|5,,2|18,3,3", "line 3, cell 2 is not a number"),
        ("age,n|0,2,150|5,15,300|18,1,875", "line 2 has 3 cells"),
        ("age m n|0 1 1|5 2|18 3 3", "line 3 has 2 cells"),
    ],
)
def test_a_doubtful_column_is_refused(read, content, message):
    with pytest.raises(epistab.InputError, match=message) as caught:
        read(content, 'N = table("t.csv", "n")')
    assert "secret" not in str(caught.value)


def test_two_tables_of_the_same_groups_must_agree_in_order(read, tmp_path):
    (tmp_path / "n.csv").write_text("region,n\nnorth,1\neast,2\nwest,3\n")
    use = USE + 'N = table("n.csv")'
    shuffled = "|".join(sorted(long("", ["north", "east", "west"]).split("|")))
    assert read(shuffled, use=use) == (CONTACTS, "")
    with pytest.raises(epistab.InputError, match="another order than in the table on line 1"):
        read(wide(",east,north,west", "east", "north", "west"), use=use)


def test_calls_are_found_side_by_side_and_among_latex(tmp_path):
    (tmp_path / "c.csv").write_text(wide(",0,1,2", 0, 1, 2).replace("|", "\n"))
    (tmp_path / "n.csv").write_text("age,n\n0,2150\n5,15300\n18,1875")
    others = [
        r"\left\{ \begin{array}{l} \frac{dS}{dt} = -\beta S I \\",
        r'\end{array} \right. % N = table("old.csv")',
        'title: N = table("old.csv")',
        *USE.split("\n"),
    ]
    text = "\n".join(['C = table("c.csv"), g = 1; N = table(“n.csv”, "n")  # both', *others])
    first, *rest = with_tables(text, str(tmp_path / "m.epi")).split("\n")
    assert first == f"C = {CONTACTS}, g = 1; N = {PEOPLE}  # both  # from c.csv, n.csv"
    assert rest == others


@pytest.mark.parametrize("end", ["x = (1", "x = nothing"])
def test_an_error_beside_a_table_shows_the_line_as_typed(tmp_path, end):
    (tmp_path / "n.csv").write_text("4711\n4712\n4713")
    line = f'N = table("n.csv"), M = table("n.csv"), {end}'
    (tmp_path / "m.epi").write_text(f"{line}\ny' = x*N[1]*M[1]")
    with pytest.raises(epistab.InputError) as caught:
        epistab.load(tmp_path / "m.epi")
    assert line in str(caught.value)
    assert "471" not in str(caught.value).replace(str(tmp_path), "")


LIST = {"line": 'N = table("t.csv")', "use": "index a: 1..3\nx[a]' = N[a]\n"}


def test_a_year_before_the_age_groups_is_no_group(read):
    content = "Index,Country,Year,0-4,5-64,65+|1,Italy,2020,2150,15300,1875"
    assert read(content, **LIST) == (PEOPLE, "")


def test_a_year_above_the_age_groups_does_not_make_up_for_a_missing_one(read):
    four = LIST | {"use": LIST["use"].replace("1..3", "1..4")}
    assert read("Age,2020|0-4,2150|5-64,15300|65+,1875", **four)[0] == PEOPLE


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("0-4,1|5-9,2|10-14,3|15+,4", LIST),
        ("X1,X2,X3,X4|9,2,3,1|4,5,6,1|7,8,9,1|1,1,1,2", {}),
        ("9,2.5,3,1|4,5,6,1|0.7,8,9,1|1,1,1,2", {}),
    ],
)
def test_a_model_may_use_a_part_of_a_table_whose_edges_are_plainly_data(read, content, options):
    numbers, warning = read(content, **options)
    assert numbers.startswith(("[1, 2, 3, 4]", "[[9, 2"))
    assert "The index reads its first entries" in warning


def test_ages_that_are_read_as_data_get_a_warning(read):
    assert "column 1 was read as data" in read("Age,M,F|0,11,12|5,13,14|10,27,28")[1]
