import gc

import pytest


@pytest.fixture(scope="package", autouse=True)
def rare_collections():
    """Compiling hundreds of models makes many objects, and collecting them as usual takes an eighth of the time."""
    usual = gc.get_threshold()
    gc.set_threshold(100_000)
    yield
    gc.set_threshold(*usual)
