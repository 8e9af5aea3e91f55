import hashlib
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from epispec.errors import MissingDataError
from epispec.runtime.sources import Dataset, TableSource
from epispec.runtime.tables.datasets import fetch, locate
from epispec.runtime.tables.strata import read_labels

CONTENT = b"age\nchild\nadult\n"
AGES = Dataset("ages.csv", "Nobody", "CC0", "https://example.invalid/ages.csv", hashlib.sha256(CONTENT).hexdigest())


@pytest.fixture(autouse=True)
def folders(tmp_path, monkeypatch):
    monkeypatch.setenv("EPISPEC_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("EPISPEC_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def server(tmp_path):
    put(tmp_path / "site/ages.csv", CONTENT)
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "site")) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def served(server, path="ages.csv"):
    return replace(AGES, url=f"http://127.0.0.1:{server.server_port}/{path}")


def put(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def test_an_absent_data_set_says_how_to_get_it():
    assert locate(AGES) is None
    with pytest.raises(MissingDataError) as caught:
        read_labels(TableSource(dataset=AGES))
    assert all(word in str(caught.value) for word in ("E402", "epispec data fetch ages.csv", AGES.url, "EPISPEC_DATA"))


def test_only_a_copy_with_the_published_hash_is_used(tmp_path, refusal):
    altered = put(tmp_path / "data/a/ages.csv", b"age\nother\n")
    assert str(altered) in refusal(locate, AGES)
    cached = put(tmp_path / "cache/data/ages.csv", CONTENT)
    assert locate(AGES) == cached
    sound = put(tmp_path / "data/b/deep/ages.csv", CONTENT)
    assert locate(AGES) == sound


def test_a_fetched_data_set_replaces_a_damaged_one_and_is_read(server, tmp_path):
    cached = put(tmp_path / "cache/data/ages.csv", b"cut sh")
    assert fetch(served(server)) == cached
    assert read_labels(TableSource(dataset=AGES))[0] == ("child", "adult")


def test_a_download_with_another_hash_is_not_kept(server, tmp_path, refusal):
    put(tmp_path / "site/ages.csv", b"revised")
    assert "SHA-256" in refusal(fetch, served(server))
    assert list((tmp_path / "cache/data").iterdir()) == []


def test_a_failed_download_says_where_to_get_the_file_and_where_to_put_it(server, tmp_path, refusal):
    assert "answered 404" in refusal(fetch, served(server, "moved.csv"))
    server.shutdown()
    server.server_close()
    message = refusal(fetch, served(server))
    assert all(word in message for word in (served(server).url, "EPISPEC_DATA", str(tmp_path / "cache/data")))
