import numpy as np
import pytest
from scipy.sparse import csr_array

from epispec.runtime.files import as_text
from epispec.runtime.sources import Stratum
from epispec.runtime.tables.parameters import looks_transposed, read_parameter
from epispec.runtime.tables.strata import read_labels

AGE = Stratum("age", ("child", "adult"))
PLACE = Stratum("place", ("NO", "01001", "NA"), "code")
CONTACTS = [[2, 6], [3, 4]]


def test_labels_keep_their_spelling_and_order(table):
    content = "n,Code\n1,NO\n2,01001\n3,NO\n4,NA\n"
    assert read_labels(table(content, column="code")) == (("NO", "01001", "NA"), "Code")
    assert read_labels(table(content)) == (("1", "2", "3", "4"), "n")
    assert read_labels(table("band,0-4,5+\npeople,1,2\n", row="band")) == (("0-4", "5+"), "band")
    assert read_labels(table("0-4\n5-9\n")) == (("0-4", "5-9"), "")
    assert read_labels(table("zone name\nZone 1\nZone 2\n"))[0] == ("Zone 1", "Zone 2")


def test_a_blank_label_is_refused(table, refusal):
    assert "table.csv:3" in refusal(read_labels, table("age,n\nchild,1\n,2\n"))


def test_a_label_escaped_for_a_spreadsheet_is_matched_back(table):
    labels = ("=A1", "-5", "+x", "@y", "plain")
    assert [as_text(label) for label in labels] == ["'=A1", "'-5", "'+x", "'@y", "plain"]
    content = "g,x\n" + "".join(f"{as_text(label)},{at}\n" for at, label in enumerate(labels))
    assert read_parameter(table(content), "x", [Stratum("g", labels)]).tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("age,adult,child\nadult,4,3\nchild,6,2\n", {}),
        ("Contacts\n\n;Child;Adult\nchild;2,0;6\nadult;3;4\n", {}),
        ("child adult\nchild 2 6\nadult 3 4\n".replace(" ", "\t"), {}),
        (",age,child,adult\n0,child,2,6\n1,adult,3,4\n", {}),
        (
            "setting,age,child,adult\nhome,child,2,6\nwork,child,0,0\nhome,adult,3,4\n",
            {"where": (("setting", ("home",)),)},
        ),
        ("2,6\n3,4\n", {"by_position": True}),
        ("2.0e+00 6.0e+00\n3.0e+00 4.0e+00\n", {"by_position": True}),
        ("X1,X2\n2,6\n3,4\n", {"by_position": True}),
        (",0,1\n0,2,6\n1,3,4\n", {"by_position": True}),
        (",young,old\nyoung,2,6\nold,3,4\n", {"by_position": True}),
    ],
)
def test_rows_of_a_matrix_are_its_first_index(table, content, keys):
    assert read_parameter(table(content, **keys), "C", [AGE, AGE]).tolist() == CONTACTS


@pytest.mark.parametrize(
    ("header", "keys", "turned"),
    [
        *((header, {}, False) for header in ("age,age_2", "age,age", "age,age.1", "age,age_1", "from,to", "u,v")),
        *((header, {}, True) for header in ("to,from", "Destination,Origin", "age_2,age", "contactAge,partAge")),
        ("u,v", {"labels": (("age", ("v", "u")),)}, True),
    ],
)
def test_long_form_finds_which_column_is_the_first_index(table, header, keys, turned):
    content = f"x,{header}\n6,child,adult\n2,child,child\n3,adult,child\n4,adult,adult\n"
    found = read_parameter(table(content, column="x", **keys), "C", [AGE, AGE])
    assert (found.T if turned else found).tolist() == CONTACTS


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("age,x\nadult,3\nchild,1\n", {}),
        ("adult,3\nchild,1\n", {}),
        ("adult,child\n3,1\n", {}),
        ("x,y,group\n3,0,adult\n1,0,child\n", {"column": "x"}),
        ("what,adult,child\ny,0,0\nx,3,1\n", {"row": "x"}),
        ("band,1,2\nx,1,3\n", {"row": "x", "by_position": True}),
        ("x\n1\n3\n", {"column": "x", "by_position": True}),
        ("x\n1,0\n3,0\n", {"by_position": True}),
        ("1\n3\n", {"by_position": True}),
        ("1,3\n", {"by_position": True}),
        ("age,x\nadult,1\nchild,1\nadult,2\n", {"combine": "sum"}),
        ("age,x\nadult,3\n", {"default": 1}),
    ],
)
def test_one_stratum_is_read_from_a_column_or_a_row(table, content, keys):
    assert read_parameter(table(content, **keys), "x", [AGE]).tolist() == [1, 3]


def test_two_strata_are_matched_by_label_whichever_runs_down(table):
    expected = [[1, 2], [3, 4], [5, 6]]
    down = "name,code,child,adult\nA,NA,5,6\nB,NO,1,2\nC,01001,3,4\n"
    across = "age,NO,01001,NA\nchild,1,3,5\nadult,2,4,6\n"
    assert read_parameter(table(down), "pop", [PLACE, AGE]).tolist() == expected
    assert read_parameter(table(across), "pop", [PLACE, AGE]).tolist() == expected


def test_one_number_is_picked_with_where_and_column(table):
    found = read_parameter(table("state,n\nPB,4\nSP,46\n", column="n", where=(("state", ("SP",)),)), "N", [])
    assert (found.shape, found.dtype, found) == ((), np.float64, 46)


@pytest.mark.parametrize(
    ("content", "keys", "words"),
    [
        ("age,child,adults\nchild,2,6\nadult,2,4\n", {}, ["table.csv:1", "'adults'", "did you mean 'adult'"]),
        ("age,child,adult\nchild,2,6\nadlut,2,4\n", {}, ["table.csv:3", "'adlut'", "did you mean 'adult'"]),
        ("age,child,adult\nchild,2,\nadult,2,4\n", {"default": 0}, ["table.csv:2", "C[child, adult]", "blank"]),
        ("age,child,adult\nchild,2,6\n", {}, ["no entry for C[adult, child]"]),
        ("age,child,adult\nchild,2,6\nchild,2,4\n", {}, ["table.csv:3", "more than once", "line 2"]),
        ("age,child,child\nchild,2,6\nadult,2,4\n", {}, ["more than one column for 'child'"]),
        ("X1,X2\n2,6\n3,4\n", {}, ["by: position"]),
        ("child,adult\n2,6\n3,4\n", {}, ["by: position"]),
        ("from,to,x\nchild,adult,1\n", {}, ["`column`"]),
        ("5,2,7\n3,4,1\n9,9,9\n", {"by_position": True}, ["3 rows of 3"]),
        ("X1,X2\n2,6\n", {"by_position": True}, ["1 rows of 2"]),
        ("adult,child\n4,3\n6,2\n", {"by_position": True}, ["another order"]),
    ],
)
def test_a_faulty_matrix_is_refused_with_file_row_and_label(table, refusal, content, keys, words):
    message = refusal(read_parameter, table(content, **keys), "C", [AGE, AGE])
    assert [word for word in words if word not in message] == []


def test_a_code_that_lost_its_zero_is_not_matched(table, refusal):
    assert "leading zeros" in refusal(read_parameter, table("code,x\nNO,1\n1001,2\nNA,3\n"), "x", [PLACE])


def test_unnamed_columns_that_fit_two_strata_are_refused(table, refusal):
    strata = [Stratum("dose", ("1", "2")), Stratum("stage", ("1", "2"))]
    assert "labels:" in refusal(read_parameter, table("a,b,x\n1,2,5\n", column="x", default=0), "x", strata)


def test_a_sparse_table_is_never_made_dense(table, refusal):
    region = Stratum("region", tuple(map(str, range(100_000))))
    content = "from,to,x\n7,99999,0.5\n3,2,0\n"
    moves = read_parameter(table(content, column="x", default=0), "move", [region, region])
    assert isinstance(moves, csr_array)
    assert (moves.shape, moves.nnz, moves[7, 99999]) == ((100_000, 100_000), 1, 0.5)
    assert "80.0 GB" in refusal(read_parameter, table(content, column="x", default=1), "move", [region, region])


def test_only_a_matrix_that_is_reciprocal_when_turned_looks_transposed():
    population = np.array([1000.0, 3000.0])
    contacts = np.array([[2.0, 6.0], [2.0, 4.0]])  # 1000 * 6 = 3000 * 2
    assert not looks_transposed(contacts, population)
    assert looks_transposed(contacts.T, population)
    assert not looks_transposed(np.ones((2, 2)), population)
    assert not looks_transposed(np.zeros((2, 2)), population)
