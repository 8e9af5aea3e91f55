"""Age bands, loose labels and totals. Expected values are sums that can be read off each table."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import epispec
from epispec.runtime.sources import Stratum
from epispec.runtime.tables.account import Account
from epispec.runtime.tables.bands import bands_of
from epispec.runtime.tables.parameters import read_parameter
from epispec.runtime.tables.strata import read_labels
from epispec.runtime.tables.weights import read_weighted

AGE = Stratum("age", ("0-4", "5-14", "15+"))
TWO = Stratum("age", ("0-14", "15+"))
REGION = Stratum("region", ("Pará", "São Paulo"))


def down(labels, values=(100, 200, 900), header="age,n\n"):
    return header + "".join(f'"{label}",{value}\n' for label, value in zip(labels.split("|"), values, strict=True))


def codes(account):
    return [warning.code for warning in account.warnings]


@pytest.mark.parametrize(
    "labels",
    [
        *("00-04|05-14|15+", "[0,5)|[5,15)|[15,Inf)", "0 a 4 anos|5 a 14 anos|15 anos ou mais", "<5|5–14|≥15"),
        *("Under 5 years|5 to 14 years|15 years and over", "0-5|5-15|>15", "0-4|5-14|>14", "<=4|5-<15|15 plus"),
        *("A00-A04|A05-A14|A15+", "Y_LT5|Y5-14|Y_GE15", "AGE 0-4|AGE 5-14|AGE 15+", "age_0_4|age_5_14|age_15+"),
        *("[0,4]|(4,14]|(14,Inf]", "0-59 months|5-14 yrs|15 e mais", "unter 5 Jahre|5 bis unter 15|15 und älter"),
        *("[0.0, 5.0)|[5.0, 15.0)|[15.0, inf)", "X0.4|X5.14|X15.", "0~4歳|5~14歳|15歳以上"),
    ],
)
@pytest.mark.parametrize("header", ["age,n\n", ""])
def test_bands_match_by_their_bounds(table, labels, header):
    assert read_parameter(table(down(labels, header=header)), "n", [AGE]).tolist() == [100, 200, 900]
    assert read_labels(table(down(labels, header=header)))[0] == tuple(labels.split("|"))


@given(st.lists(st.text("0159-+<>[](),. ayém≥_", max_size=9), max_size=4))
def test_any_text_is_a_band_with_room_in_it_or_is_none(cells):
    assert all(0 <= low < high <= math.inf for low, high in bands_of(cells, "ages or limits").values())


FINER = down("0|1-4|5-9|10-14|15-64|65+", [40, 60, 90, 110, 500, 400])


@pytest.mark.parametrize(
    "content",
    [
        FINER,
        FINER + "Total,1200\n",
        down("00+|Menor 1 ano|1 a 4 anos|5-14|15-99|100 anos ou mais", [1250, 40, 60, 200, 899, 1]),
        down("|".join(map(str, range(101))), [20] * 15 + [900] + [0] * 85),
        down("0|5|10|15|20", [100, 90, 110, 500, 400]),
        "town,year,Total,<1,1-4,5-14,15+\na,2020,600,20,30,100,450\nb,2020,600,20,30,100,450\nTotal,2020,1200,40,60,200,900\n",
    ],
    ids=["plain", "total", "everyone", "single years", "lower limits", "along the header"],
)
def test_finer_bands_are_added_up(table, content):
    assert read_parameter(table(content, combine="sum"), "n", [AGE]).tolist() == [100, 200, 900]


@pytest.mark.parametrize(
    ("content", "keys", "words"),
    [
        (FINER, {}, "`combine: sum`"),
        (down("0-9|10-14|15+"), {"combine": "sum"}, "'0-9' in table.csv does not nest"),
        (down("0-4|5-14|15-79"), {"combine": "sum"}, "none has the age 80"),
        (down("1-4|5-14|15+"), {"combine": "sum"}, "none has the age 0"),
        (down("0|1|2|3|4|5|6|7|8|9|11|12|13|14|15+", range(15)), {"combine": "sum"}, "none has the age 10"),
        (down("0-4|5-Sep|Oct-14|15+", range(4)), {"combine": "sum"}, "turned a band into a date"),
        (FINER + "0-4,100\n", {"combine": "sum"}, "overlap"),
        (down("0-4|5-14|15+|unknown", [1, 2, 3, 6]), {}, "`ignore: ['unknown']`"),
        ("g,0-4,5-14,15+,Idade ignorada\na,1,2,3,4\n", {}, "`ignore: ['Idade ignorada']`"),
        (down("0 a 4|15 ou mais|5 a 14"), {"by_position": True, "column": "n"}, "another order"),
        (down("0-9|100+|20-99"), {"by_position": True, "column": "n"}, "order"),
    ],
)
def test_bands_that_do_not_fit_are_refused(table, refusal, content, keys, words):
    assert words in refusal(read_parameter, table(content, **keys), "n", [AGE])


def test_bands_that_were_sorted_as_text_are_never_matched_by_position(table, refusal):
    labels = read_labels(table(down("0-4|15+|5-14")), account := Account())
    assert codes(account) == ["W406"]
    assert "order of age" in refusal(
        read_parameter, table("1\n2\n3\n", by_position=True), "n", [Stratum("age", *labels)]
    )
    numbered = Stratum("age", ("1", "2", "3"))
    assert "order of age" in refusal(read_parameter, table(down("0-4|15+|5-14"), by_position=True), "n", [numbered])


def test_other_labels_match_without_accents_where_only_one_fits(table, refusal):
    content = "region,n\nSAO PAULO,2\npara,1\n"
    assert read_parameter(table(content), "n", [REGION]).tolist() == [1, 2]
    assert read_parameter(table(content, column="n", where=(("region", ("São Paulo",)),)), "n", []) == 2
    assert "'para'" in refusal(read_parameter, table(content), "n", [Stratum("region", ("Pará", "Pâra", "São Paulo"))])
    assert read_parameter(table("0.0,1.0\n1.0,5.0\n"), "n", [Stratum("g", ("0", "1"))]).tolist() == [1, 5]


def test_ignored_labels_are_dropped(table):
    content = "age,sex,n\n0-14,f,1\n0-14,unknown,2\n15+,f,4\nUnknown,f,8\n"
    assert read_parameter(table(content, column="n", combine="sum", ignore=("unknown",)), "n", [TWO]).tolist() == [3, 4]
    assert read_parameter(table(content, column="n", combine="sum", ignore=("unknown",)), "n", []) == 5
    assert read_labels(table(content, ignore=("unknown",)))[0] == TWO.labels
    read_parameter(table(content, column="n", combine="sum", ignore=("unkown",)), "n", [], account := Account())
    assert codes(account) == ["W406"]


@pytest.mark.parametrize("total", ["Total", "TOTAL GERAL", "All", "Brasil"])
@pytest.mark.parametrize("row", [0, 2])
def test_a_total_is_no_label_and_is_never_counted_twice(table, total, row):
    rows = ["Pará,8690745", "São Paulo,46289333"]
    rows.insert(row, f"{total},54980078")
    content = "region,n\n" + "\n".join(rows)
    assert read_labels(table(content))[0] == REGION.labels
    assert read_parameter(table(content), "n", [REGION]).tolist() == [8690745, 46289333]
    assert read_parameter(table(content, column="n", combine="sum"), "n", []) == 54980078


def test_round_numbers_that_add_up_are_only_doubted(table):
    assert len(read_labels(table("g,n\nall of it,300\na,100\nb,200\n"), account := Account())[0]) == 3
    assert codes(account) == ["W403"]
    assert len(read_labels(table("g,n\na,100\nb,200\nc,300\n"), account := Account())[0]) == 3
    assert not account.warnings


@pytest.mark.parametrize(
    ("labels", "values"),
    [
        ("England|North|Midlands|South", [56550, 15571, 10833, 30147]),
        ("Norte|Acre|Pará|Sul|Paraná|Santa Catarina", [412, 101, 311, 1088, 577, 511]),
        ("Brasil|Norte|Acre|Pará|Sul|Paraná|Santa Catarina", [1500, 412, 101, 311, 1088, 577, 511]),
    ],
    ids=["rounded", "subtotals", "both"],
)
def test_labels_that_look_like_totals_are_doubted(table, labels, values):
    source = table(down(labels, values, "place,n\n"), column="n", combine="sum")
    read_labels(table(down(labels, values, "place,n\n")), named := Account())
    read_parameter(source, "n", [], summed := Account())
    assert codes(named) == codes(summed) == ["W403"]


@pytest.mark.parametrize(
    ("content", "keys", "code"),
    [
        ("t,g,x\n1,,73\n1,a,11\n1,b,23\n1,c,31\n", {"combine": "sum"}, "W403"),
        ("t,age,x\n1,0-14,11\n1,15+,23\n1,65+,7\n", {"combine": "sum"}, "W403"),
        ("t,g,x\n1,a,11%\n1,b,23%\n", {"combine": "sum"}, "W406"),
        ("g,t,x\na,1,11\n,2,23\nb,1,5\n,2,7\n", {"where": (("g", ("a",)),)}, "W406"),
        ("t;x\n1;980\n2;1,100\n3;1,250\n", {}, "W407"),
    ],
    ids=["a nation with no name", "overlapping bands", "shares", "merged cells", "thousands"],
)
def test_a_reading_that_is_likely_a_mistake_is_doubted(observe, content, keys, code):
    assert [warning.code for warning in observe(content, **keys).warnings] == [code]


def test_a_total_takes_the_place_of_its_parts_in_each_column(observe):
    rows = [
        f"{t},{sex},{age},{x * t}"
        for t in (1, 2)
        for sex, share in (("f", 1), ("m", 2), ("Total", 3))
        for age, x in (("0-14", share), ("15+", 8 * share), ("00+", 10 * share))
    ]
    found = observe("t,sex,age,x\n" + "\n".join(rows), combine="sum")
    assert found.values.tolist() == [30, 60]
    assert {warning.code for warning in found.warnings} == {"W403"}
    assert observe("t,sex,age,x\n" + "\n".join(rows), [TWO], combine="sum").values.tolist() == [3, 24, 6, 48]


def test_a_subtotal_is_left_out_and_hides_no_other_part(observe):
    assert observe("t,g,x\n1,a,1\n1,b,2\n1,Subtotal,3\n1,c,9\n", combine="sum").values.tolist() == [12]
    assert observe("t,g,x\n1,a,<5\n1,b,9\n1,Total,11\n", combine="sum").values.tolist() == [11]


CONTACTS = 'age,"[0,5)","[5,15)",15+\n"[0,5)",4,2,1\n"[5,15)",2,6,3\n15+,1,2,5\n'
LONG = "from,to,c\n" + "".join(
    f"{a},{b},{c}\n"
    for a, row in zip(AGE.labels, [[4, 2, 1], [2, 6, 3], [1, 2, 5]], strict=True)
    for b, c in zip(AGE.labels, row, strict=True)
)


@pytest.mark.parametrize(
    ("content", "keys"), [(CONTACTS, {}), (LONG, {"column": "c"}), ("4,2,1\n2,6,3\n1,2,5\n", {"by_position": True})]
)
def test_contacts_are_averaged_by_row_and_summed_by_column(table, content, keys):
    people = table(down("0-4|5-14|15+", [100, 300, 600]), "people.csv")
    assert read_weighted(table(content, weights=people, **keys), "C", [TWO, TWO], Account()).tolist() == [
        [7.5, 2.5],
        [3, 5],
    ]


def test_regrouping_keeps_the_number_of_contacts_and_their_reciprocity(table):
    random, fine = np.random.default_rng(0), [f"{age}-{age + 4}" for age in range(0, 75, 5)] + ["75+"]
    singles = random.integers(1, 99, 101)
    people, meetings = np.add.reduceat(singles, range(0, 80, 5)), random.uniform(size=(16, 16))
    matrix = pd.DataFrame((meetings + meetings.T) / people[:, None], fine, fine).sort_index()
    weights = table(pd.DataFrame({"age": range(101), "n": singles}).to_csv(index=False), "people.csv")
    found = read_weighted(table(matrix.to_csv(), weights=weights), "C", [AGE, AGE], Account())
    totals = found * np.add.reduceat(people, [0, 1, 3])[:, None]
    assert totals == pytest.approx(totals.T)
    assert totals.sum() == pytest.approx(2 * meetings.sum())


def test_weights_average_a_rate_and_summing_a_matrix_is_doubted(table):
    people = table(down("0-4|5-14|15+", [100, 300, 600]), "people.csv")
    assert read_weighted(table(down("0-4|5-14|15+", [4, 8, 1]), weights=people), "p", [TWO], Account()).tolist() == [
        7,
        1,
    ]
    assert read_parameter(table(CONTACTS, combine="sum"), "C", [TWO, TWO], account := Account())[0, 0] == 14
    assert codes(account) == ["W406"]


@pytest.mark.parametrize("is_frame", [False, True])
def test_a_sweep_passes_over_row_names_and_words(tmp_path, is_frame):
    model = epispec.loads("compartments: X\nparameters: {a: 1}\nreactions: [-> X @ a]")

    def swept(text):
        (tmp_path / "t.csv").write_text(text)
        return model.sweep(pd.read_csv(tmp_path / "t.csv") if is_frame else tmp_path / "t.csv", 1)["X"][:, -1]

    assert swept('"","name","a"\n"1","low",2\n"2","high",4\n') == pytest.approx([2, 4])
    with pytest.raises(epispec.InputError, match="'b'"):
        swept("a,b\n2,1\n4,7\n")


def test_parts_that_add_up_by_design_are_all_kept(observe):
    def summed(labels, parts):
        rows = [f"{t},{label},{x}" for t in range(1, 7) for label, x in zip(labels, parts(t), strict=True)]
        found = observe("t,g,x\n" + "\n".join(rows), combine="sum")
        return found.values[0], len(found.warnings)

    assert summed(AGE.labels, lambda t: (t, 7, 7 + t)) == (16, 0)
    assert summed("abc", lambda t: (2 * t, 3 * t, 5 * t)) == (10, 1)
    assert summed("abc", lambda t: (t, 7, 7 + t)) == (8, 1)
