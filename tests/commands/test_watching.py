from pathlib import Path

import pytest

from epispec.commands import watching
from epispec.errors import refuse


@pytest.fixture
def user(monkeypatch, tmp_path):
    """Takes one step each time that the watcher waits, and then presses Ctrl-C."""
    monkeypatch.chdir(tmp_path)
    steps = []

    def sleep(seconds):
        if seconds == watching._PAUSE:
            if not steps:
                raise KeyboardInterrupt
            steps.pop(0)()

    monkeypatch.setattr(watching.time, "sleep", sleep)
    return steps


def saving(name, text):
    return lambda: Path(name).write_text(text)


def test_each_file_that_a_spec_reads_is_watched_and_no_other(user):
    Path("specs").mkdir()
    saving("specs/a.yaml", "extends: ../base.yaml")()
    user += [
        saving("base.yaml", "extends: specs/a.yaml\nparameters: {k: {file: k.csv}}"),
        saving("unrelated.csv", "1"),
        saving("k.csv", "1"),
        saving("k.csv", "12"),
        Path("k.csv").unlink,
        lambda: None,
        saving("specs/b.yaml", "fits: {f: {data: cases.csv}}"),
        saving("specs/cases.csv", "1"),
    ]
    steps_left = []

    def once():
        steps_left.append(len(user))
        raise refuse("E001", "a fault does not end it")

    with pytest.raises(SystemExit):
        watching.watch_specs(["specs"], once)
    assert steps_left == [8, 7, 5, 4, 3, 1, 0]


def test_check_reports_again_at_each_save_and_ends_quietly(user, command):
    user += [saving("a.yaml", "compartments: ["), saving("a.yaml", "extends: sir\nclaims: [{r0: beta / gamma}]")]
    outcome = command("check a.yaml --watch")
    assert outcome.code == 0
    assert outcome.err.index("E001") < outcome.err.index("E101")
    assert "holds 1" in outcome.out
