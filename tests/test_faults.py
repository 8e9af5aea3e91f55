"""What the machine and a stranger's spec can do to a command: no traceback, nothing half-written, nothing escapes."""

import csv
import errno
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import epispec

EPISPEC = [sys.executable, "-c", "from epispec.cli import main; main()"]
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the faults are made in Linux's ways")


@pytest.mark.parametrize(
    "line",
    ["run sir -o out.csv", "run sir --plot out.png", "export sir -o out.xml", "fit spengler/curitiba -o out.json"],
)
def test_a_full_disk_leaves_the_old_output_and_no_draft(command, line):
    import resource

    assert command(line).code == 0
    (output,) = Path().iterdir()
    output.write_text("old")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (300, before[1]))
    try:
        outcome = command(line)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert (outcome.code, os.strerror(errno.EFBIG) in outcome.err) == (2, True)
    assert (list(Path().iterdir()), output.read_text()) == ([output], "old")


def test_a_full_standard_output_is_an_error():
    with open("/dev/full", "w") as full:
        done = subprocess.run([*EPISPEC, "list"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.strip()) == (
        2,
        "error[E002]: cannot write the output: No space left on device",
    )


@pytest.mark.parametrize(("stop", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_an_interruption_in_mid_write_leaves_the_old_output_and_no_draft(tmp_path, stop, code):
    (output := tmp_path / "out.csv").write_text("old")
    line = [*EPISPEC, "run", "sir", "--every", "0.0002", "-o", output]
    with subprocess.Popen(
        line, stderr=subprocess.PIPE, text=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        while len(list(tmp_path.iterdir())) < 2 and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(stop)
        assert (process.stderr.read().strip(), process.wait()) == ("", code)
    assert (list(tmp_path.iterdir()), output.read_text()) == ([output], "old")


def test_a_closed_pipe_ends_the_command_quietly():
    line = [*EPISPEC, "run", "sir", "--every", "0.01", "-o", "-"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"t,S,I,R\n"
        process.stdout.close()
        assert process.stderr.read() == b""


def test_a_terminal_that_is_not_utf8_gets_escapes(tmp_path):
    (tmp_path / "m.yaml").write_text("extends: sir\nreactions: [S -> R @ βν]", encoding="utf-8")
    plain = os.environ | {"PYTHONIOENCODING": "ascii", "LC_ALL": "C"}
    wrong, right = (
        subprocess.run([*EPISPEC, *line], cwd=tmp_path, env=plain, capture_output=True)
        for line in (["check", "m.yaml"], ["r0", "sir", "--explain"])
    )
    assert (wrong.returncode, b"unknown name '\\u03b2\\u03bd'" in wrong.stderr) == (2, True)
    assert (right.returncode, b"beta / gamma" in right.stdout, right.stderr) == (0, True, b"")


@pytest.mark.compiles
def test_machine_code_that_is_damaged_or_from_another_processor_is_compiled_again(tmp_path):
    pytest.importorskip("numba")
    line, place = [*EPISPEC, "run", "seir_ages", "--backend", "native"], os.environ | {"EPISPEC_CACHE": str(tmp_path)}
    first = subprocess.run(line, env=place, capture_output=True, check=True)
    kernel, integrators = sorted((tmp_path / "kernels").iterdir(), key=lambda path: path.stat().st_size)
    kernel.write_bytes(integrators.read_bytes())  # whole, but made from something else
    integrators.write_bytes(integrators.read_bytes()[:-100])
    again = subprocess.run(line, env=place, capture_output=True, check=True)
    assert (again.stdout, again.stderr) == (first.stdout, b"")


WATCHED = """
import os, sys
from epispec.cli import main
def watch(event, arguments):
    is_written = event == "open" and isinstance(arguments[0], str) and arguments[2] & (os.O_WRONLY | os.O_RDWR)
    is_outside = is_written and not os.path.abspath(arguments[0]).startswith((os.getcwd(), os.devnull))
    if is_outside or event in ("socket.connect", "socket.getaddrinfo", "os.system", "subprocess.Popen"):
        print("escaped:", event, arguments, file=sys.__stderr__)
sys.addaudithook(watch)
for line in sys.argv[1:]:
    try:
        main(line.split())
    except SystemExit as stop:
        print("exit", stop.code or 0, file=sys.__stderr__)
"""
STRANGERS = {
    "tag": "about: !!python/object/apply:os.system [echo]\ncompartments: X",
    "call": "compartments: X\nreactions:\n  - X -> @ __import__('os').system('echo')",
    "name": "model: ../outside\ncompartments: X",
    "base": "extends: http://127.0.0.1:9/base.yaml",
    "table": "compartments: X\nparameters: {k: {file: 'http://127.0.0.1:9/k.csv', column: k}}",
    "device": "compartments: X\nparameters: {k: {file: /dev/zero, column: k}}",
    "absent": "compartments: X\nparameters: {k: {dataset: arquivo_geral.csv, column: k}}",
}


def test_a_strangers_spec_runs_no_code_and_reaches_nothing(tmp_path, monkeypatch):
    for name, text in STRANGERS.items():
        (tmp_path / f"{name}.yaml").write_text(text)
    monkeypatch.setenv("EPISPEC_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("EPISPEC_DATA", raising=False)
    lines = [f"run {name}.yaml" for name in STRANGERS] + ["build name.yaml", "check sir", "run sir -o out.csv"]
    done = subprocess.run([sys.executable, "-B", "-c", WATCHED, *lines], cwd=tmp_path, capture_output=True, text=True)
    seen = [line for line in done.stderr.splitlines() if line.startswith(("exit", "escaped"))]
    assert seen == ["exit 2"] * (len(STRANGERS) + 1) + ["exit 0"] * 2


def test_labels_that_look_like_formulas_stay_text_and_are_matched_back(command):
    labels = ["=1+1", "+55", "-5", "@home"]
    Path("m.yaml").write_text(f"strata: {{g: {labels}}}\ncompartments: X[g]\ninitial:\n  X[g]: [1, 2, 3, 4]")
    assert command("run m.yaml --by g --until 0 -o out.csv").code == 0
    assert [row["g"] for row in csv.DictReader(Path("out.csv").read_text().splitlines())] == [f"'{g}" for g in labels]
    shutil.copy("out.csv", "back.csv")
    again = f"strata: {{g: {labels[::-1]}}}\ncompartments: X[g]\ninitial:\n  X[g]: {{file: back.csv, column: X}}"
    assert epispec.loads(again).run(0)["X"][0].tolist() == [4, 3, 2, 1]
