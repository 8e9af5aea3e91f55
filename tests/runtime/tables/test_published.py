"""Real files. Expected values are their publishers' figures, or the same series from another publisher."""

import csv
import datetime
from pathlib import Path

import numpy as np
import pytest
import yaml

from epispec.runtime.sources import Dataset, Stratum, TableSource
from epispec.runtime.tables.account import Account
from epispec.runtime.tables.datasets import locate
from epispec.runtime.tables.observations import read_observations
from epispec.runtime.tables.parameters import looks_transposed, read_parameter
from epispec.runtime.tables.strata import read_labels
from epispec.runtime.timeline import Calendar

START = Calendar(datetime.date(2020, 1, 1))
BANDS = Stratum("age", (*(f"{age}-{age + 4}" for age in range(0, 75, 5)), "75+"))


@pytest.fixture
def source(shared):
    return lambda name, **keys: TableSource(str(shared / "data" / name), **keys)


@pytest.fixture
def series(source):
    def read(name, column, **keys):
        found = read_observations(source(name, **keys), column, [], START)
        return {str(START.start + datetime.timedelta(t)): value for t, value in zip(found.t, found.values, strict=True)}

    return read


@pytest.fixture
def tidy(shared):
    def read(name, column):
        with open(shared / "data/tidy" / name, encoding="utf-8") as file:
            return {row["date"]: float(row[column]) for row in csv.DictReader(file)}

    return read


def test_every_listed_data_set_is_found_with_its_hash(shared):
    listed = yaml.safe_load((Path(__file__).parents[3] / "specs/datasets.yaml").read_text(encoding="utf-8"))
    assert all(locate(Dataset(name, **entry)) for name, entry in listed.items())


def test_the_ministrys_files_give_the_national_count(series):
    assert series("published/arquivo_geral.csv", "casosAcumulados", combine="sum")["2020-04-14"] == 25262
    panel = "awkward/ministry_HIST_PAINEL_COVIDBR_20mai2020_first400.xlsx"
    assert series(panel, "casosAcumulado", where=(("regiao", ("Brasil",)),))["2020-05-08"] == 145328


def test_adding_the_nation_to_its_states_draws_a_warning(source):
    panel = source("awkward/ministry_HIST_PAINEL_COVIDBR_20mai2020_first400.xlsx", combine="sum")
    read_observations(panel, "casosAcumulado", [], START, account := Account())
    assert "W403" in [warning.code for warning in account.warnings]


@pytest.mark.parametrize("kind", ["confirmed", "recovered", "deaths"])
def test_china_is_the_sum_of_its_provinces(series, tidy, kind):
    name = f"published/time_series_covid19_{kind}_global.csv"
    found = series(name, kind, where=(("Country/Region", ("China",)),), combine="sum")
    assert tidy("china.csv", kind).items() <= found.items()


@pytest.mark.parametrize("name", ["published/dados_covid_sp.csv", "awkward/seade_dados_covid_sp_latin1.csv"])
def test_the_city_is_selected_by_its_accented_name(series, tidy, name):
    found = series(name, "obitos", where=(("nome_munic", ("São Paulo",)),))
    assert found.items() <= tidy("sao_paulo_city.csv", "deaths").items()


def test_the_isolation_index_needs_only_its_first_year(series, tidy, refusal):
    arguments = ("awkward/simi_20210516_isolamento.csv", "Média de Índice De Isolamento")
    expected = tidy("sao_paulo_isolation.csv", "isolation_index")
    assert "`year" in refusal(series, *arguments)
    assert series(*arguments, year=2020) == expected
    assert expected.items() <= series("published/dados_sao_paulo.csv", "indice_isolamento").items()


def test_a_workbook_with_a_sheet_for_each_day_needs_the_sheet(source, refusal):
    name = "awkward/seade_municipios_informacoes_dia.xlsx"
    keys = {"column": "Casos confirmados", "where": (("Cidade", ("Barueri",)),)}
    assert "14 sheets" in refusal(read_parameter, source(name, **keys), "cases", [])
    assert read_parameter(source(name, sheet="26_mar", **keys), "cases", []) == 3


def test_populations_add_up_to_their_published_totals(source):
    region = Stratum("region", *read_labels(source("tidy/microregions.csv", column="code")))
    age = Stratum("age", *read_labels(source("tidy/brazil_age.csv")))
    assert read_parameter(source("tidy/microregions_age.csv"), "pop", [region, age]).sum() == 211_755_692
    row = source("published/demographic_data.csv", row="POPULATION_S BRAZIL", by_position=True)
    assert read_parameter(row, "pop", [BANDS]).sum() == 211_291_345


def test_prems_matrices_have_the_published_eigenvalue_and_do_not_look_transposed(source):
    age = Stratum("age", *read_labels(source("tidy/brazil_age.csv")))
    people = read_parameter(source("tidy/brazil_age.csv"), "pop", [age])
    people = np.append(people[:15], people[15:].sum())
    home, work, other, school = (
        read_parameter(source(f"published/contact_matrix_{setting}.csv", by_position=True), "C", [BANDS, BANDS])
        for setting in ("home", "work", "other", "school")
    )
    total = home + work + other + school
    assert np.linalg.eigvals(total).real.max() == pytest.approx(19.4991, abs=1e-4)
    assert not any(looks_transposed(matrix, people) for matrix in (home, work, other, school, total))
    # The school matrix is about as far from reciprocal either way round.
    assert all(looks_transposed(matrix.T, people) for matrix in (home, work, other, total))


@pytest.fixture
def counts(source):
    """By the first and the last day that each covers."""

    def read(name, column, strata=(), **keys):
        found = read_observations(source(f"awkward/{name}", **keys), column, strata, START, are_counts=True)
        days = zip(map(START.date_text, found.since), map(START.date_text, found.t - 1), strict=True)
        return dict(zip(days, found.values, strict=True)) if not strata else found

    return read


def test_fluview_has_26_epidemiological_weeks(counts, refusal):
    keys = {"time": ("YEAR", "WEEK"), "dates": "epi-weeks"}
    weeks = counts("ilinet.csv", "ILITOTAL", **keys)
    assert (len(weeks), sum(weeks.values())) == (26, 2_988_736)
    assert (weeks["2024-09-29", "2024-10-05"], weeks["2025-03-23", "2025-03-29"]) == (50_165, 75_523)
    assert '`missing: "X"`' in refusal(counts, "ilinet.csv", "AGE 25-64", **keys)


def test_the_robert_koch_institute_has_338_iso_weeks(counts):
    nation = ("Region", ("Deutschland",))
    weeks = counts("rki_flu.tsv", "Fallzahl", where=(nation, ("Altersgruppe", ("00+",))))
    assert (len(weeks), sum(weeks.values()), weeks["2020-03-02", "2020-03-08"]) == (338, 1_368_191, 26_185)
    assert counts("rki_flu.tsv", "Fallzahl", where=(nation,), combine="sum") == weeks


def test_its_total_includes_unknown_ages_and_is_never_added_to_the_bands(counts):
    assert sum(counts("rki_covid.csv", "Faelle_neu", combine="sum").values()) == 1_075_371
    ages = Stratum("age", ("0-14", "15-59", "60+"))
    assert counts("rki_covid.csv", "Faelle_neu", [ages], combine="sum").values.sum() == 1_074_379


def test_infodengues_two_spellings_of_575_weeks_agree(counts):
    weeks = counts("infodengue.csv", "casos", dates="epi-weeks")
    assert (len(weeks), sum(weeks.values())) == (575, 271_916)
    dated = counts("infodengue.csv", "casos", time=("data_iniSE",), dated="start")
    dated["2018-04-08", "2018-04-14"] = dated.pop(
        ("2018-04-04", "2018-04-10")
    )  # the file dates one week by a Wednesday
    assert weeks == dated


def test_tabnet_has_152_months_of_27_states(counts, source):
    months = counts("tabnet_month.csv", "value", row="35 São Paulo", zero=("-",))
    assert (months["2008-01-01", "2008-01-31"], months["2020-08-01", "2020-08-31"]) == (91_678_473.48, 346_512_263.17)
    states = Stratum("state", *read_labels(source("awkward/tabnet_month.csv")))
    assert (len(months), len(states.labels)) == (152, 27)
    every = counts("tabnet_month.csv", "value", [states], zero=("-",)).values
    assert every.sum() == pytest.approx(sum(counts("tabnet_month.csv", "value", row="Total", zero=("-",)).values()))


def test_sidras_states_add_up_to_brazil_which_is_none_of_them(source):
    file = source("awkward/sidra6579.csv")
    states = Stratum("state", *read_labels(file))
    people = read_parameter(file, "N", [states])
    assert (len(people), people.sum(), people[states.labels.index("São Paulo")]) == (27, 211_755_692, 46_289_333)
    assert read_parameter(source("awkward/sidra6579.csv", combine="sum"), "N", []) == 211_755_692


def test_sidras_21_bands_are_summed_into_16(source):
    file = source("awkward/sidra200.csv", combine="sum", zero=("-",))
    people = read_parameter(file, "N", [Stratum("town", *read_labels(file)), BANDS])
    assert (people.shape, people[0, 0], people[0, -1]) == ((52, 16), 1851, 459)
    assert read_parameter(file, "N", [BANDS]).tolist() == people.sum(axis=0).tolist()
    assert read_parameter(source("awkward/sidra200.csv", column="Total", combine="sum"), "N", []) == 1_562_409
    assert len(read_labels(source("awkward/sidra200.csv", row="Município"))[0]) == 21
