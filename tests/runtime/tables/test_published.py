"""Real files. Expected values are their publishers' figures, or the same series from another publisher."""

import csv
import datetime
from pathlib import Path

import numpy as np
import pytest
import yaml

from epispec.runtime.sources import Dataset, Stratum, TableSource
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
    assert "W403" in [warning.code for warning in read_observations(panel, "casosAcumulado", [], START).warnings]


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
