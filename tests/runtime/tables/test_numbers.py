import pytest


def column(separator, cells):
    return f"t{separator}x\n" + "".join(f'{t}{separator}"{cell}"\n' for t, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("separator", "cells", "values"),
    [
        (",", ["1.234", "2.500"], [1.234, 2.5]),
        (";", ["1,234", "2,500"], [1.234, 2.5]),
        (";", ["1.234", "1.234.567"], [1234, 1234567]),
        (";", ["1.234", "2,5"], [1234, 2.5]),
        (";", ["1.234", "0.125"], [1.234, 0.125]),
        (",", ["1,234", "1,234.5"], [1234, 1234.5]),
        (",", ["1,234", "0,5"], [1.234, 0.5]),
        (",", ["1.234", "1.234.567"], [1234, 1234567]),
        ("\t", ["1 234,5", "1\u202f000", "1'000", "12,34,567"], [1234.5, 1000, 1000, 1234567]),
        (";", ["−3", "+2", "1,5E-3", "38%", "１２"], [-3, 2, 0.0015, 0.38, 12]),
    ],
)
def test_marks_are_decided_by_the_column(observe, separator, cells, values):
    assert observe(column(separator, cells)).values.tolist() == values


def test_another_column_decides_where_the_column_cannot(observe):
    assert observe("t;x;share\n1;1.234;0,5\n").values == [1234]
    assert observe("t;x;share\n1;1.234;0.5\n").values == [1.234]


@pytest.mark.parametrize(("separator", "cell"), [(";", "1.234"), ("\t", "1.234"), ("\t", "1,234"), (",", "1,234")])
def test_a_mark_that_nothing_decides_needs_the_key(observe, refusal, separator, cell):
    content = column(separator, ["987", cell])
    assert "`decimal" in refusal(observe, content)
    assert observe(content, decimal=cell[1]).values.tolist() == [987, 1.234]
    assert observe(content, decimal="," if cell[1] == "." else ".").values.tolist() == [987, 1234]


@pytest.mark.parametrize("cell", ["inf", "1e999", "1_000", "0x10", "<5", "12*", "-", "1.2.3", "1,23,4", "#DIV/0!"])
def test_what_is_no_number_is_named_with_its_line(observe, refusal, cell):
    message = refusal(observe, column(",", ["1", cell]))
    assert f"'{cell}'" in message
    assert "table.csv:3" in message


def test_a_number_that_contradicts_the_key_is_refused(observe, refusal):
    assert "not a number" in refusal(observe, "t;x\n1;0.5\n", decimal=",")
