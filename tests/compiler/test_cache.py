import pickle
import subprocess
import sys

import pytest

import epispec


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("EPISPEC_CACHE", str(tmp_path / "cache"))
    (tmp_path / "labels.csv").write_text("g,k\na,1\nb,2\n")
    base = (
        "strata: {g: {file: labels.csv, column: g}}\ncompartments: X[g]\nparameters:\n  k[g]: "
        "{file: labels.csv, column: k}\n"
    )
    (tmp_path / "base.yaml").write_text(base + "  m: 1\nreactions:\n  - -> X[g] @ m * k[g]\n")
    (tmp_path / "m.yaml").write_text("extends: base.yaml\nscenarios: {more: {set: {m: 2 * m}}}")
    return tmp_path


def result(folder):
    return epispec.load(folder / "m.yaml").run(1)["X"][-1].tolist()


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_a_changed_base_spec_table_or_stratum_is_never_served_from_the_cache(folder):
    assert result(folder) == pytest.approx([1, 2])
    edit(folder / "base.yaml", "m: 1", "m: 3")
    assert result(folder) == pytest.approx([3, 6])
    edit(folder / "labels.csv", "b,2", "b,4")
    assert result(folder) == pytest.approx([3, 12])
    edit(folder / "labels.csv", "a,1", "c,5\na,1")
    assert result(folder) == pytest.approx([15, 3, 12])


def test_a_loaded_model_does_not_change_with_its_files_and_can_be_pickled(folder):
    model = epispec.load(folder / "m.yaml")
    model.run(1)
    edit(folder / "base.yaml", "m: 1", "m: 3")
    epispec.load(folder / "m.yaml").run(1, scenario="more")
    assert pickle.loads(pickle.dumps(model)).run(1, scenario="more")["X"][-1] == pytest.approx([2, 4])


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:200], lambda data: data.replace(b"m=1.0", b"m=7.0")]
)
def test_a_corrupt_entry_is_compiled_again(folder, damage):
    result(folder)
    (entry,) = (folder / "cache" / "programs").iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert result(folder) == pytest.approx([1, 2])


def test_a_cache_that_cannot_be_written_only_costs_time(folder):
    (folder / "cache").write_text("a file is in the way")
    assert result(folder) == pytest.approx([1, 2])


def test_processes_can_fill_the_cache_at_once(folder):
    script = "import epispec; print(round(epispec.load('m.yaml').run(1)['X'].sum(), 6))"
    workers = [
        subprocess.Popen([sys.executable, "-c", script], cwd=folder, stdout=subprocess.PIPE, text=True)
        for _ in range(3)
    ]
    assert [worker.communicate()[0] for worker in workers] == ["3.0\n"] * 3
    assert len(list((folder / "cache" / "programs").iterdir())) == 1
