import pytest

import epispec


@pytest.fixture
def load(tmp_path):
    def loaded(text, name="model.xml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return epispec.load(tmp_path / name)

    return loaded


@pytest.fixture
def fault(load):
    def first(text):
        with pytest.raises(epispec.InputError) as error:
            load(text)
        assert error.value.diagnostics[0].place.line
        return error.value.diagnostics[0]

    return first
