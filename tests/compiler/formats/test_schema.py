import json

import jsonschema
import pytest
import yaml

import epispec
from epispec.compiler import catalogue
from epispec.compiler.formats.schema import spec_schema

VALIDATOR = jsonschema.Draft7Validator(spec_schema())
TABLE = "{file: a.csv, %s}"
FIT = "fits: {f: {estimate: {beta: [0, 1]}, %s}}"
PLACES = {
    None: "%s",
    "scenario": "scenarios: {s: {%s}}",
    "event": "events: [{at: 1, set: {beta: 1}, %s}]",
    "claim": "claims: [{r0: 3, %s}]",
    "fit": FIT % "observe: [x ~ normal(I)], %s",
    "data": FIT % f"observe: [x ~ normal(I)], data: {TABLE}",
    "observation": FIT % "observe: [{observe: x ~ normal(I), %s}]",
    "table": f"parameters: {{k: {TABLE}}}",
    "labels": f"strata: {{a: {TABLE}}}",
    "phases": f"parameters: {{k: {{value: 1, phases: {TABLE}}}}}",
}


def as_an_editor_reads(text):
    return json.loads(json.dumps(yaml.load(text, EditorLoader)))


class EditorLoader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
    """YAML 1.2 has no dates."""


EditorLoader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)


def test_the_committed_copy_is_current(command):
    jsonschema.Draft7Validator.check_schema(spec_schema())
    copy = (catalogue.SPECS / "epispec.schema.json").read_text(encoding="utf-8")
    assert json.loads(copy) == json.loads(command("schema").out), "run: epispec schema -o specs/epispec.schema.json"


def test_bundled_specs_are_valid():
    for path in catalogue.bundled().values():
        VALIDATOR.validate(as_an_editor_reads(path.read_text(encoding="utf-8")))


def texts_in(item):
    if isinstance(item, str):
        yield item
    elif isinstance(item, dict | list):
        for part in item.values() if isinstance(item, dict) else item:
            yield from texts_in(part)


def test_the_acceptance_specs_that_it_rejects_are_faulty(shared, tmp_path):
    valid = 0
    for path in sorted((shared / "cases").glob("*.yaml")):
        for text in texts_in(yaml.load(path.read_text(encoding="utf-8"), EditorLoader)):
            if "compartments:" not in text and "extends:" not in text:
                continue
            try:
                is_valid = text.count("*") > 40 or VALIDATOR.is_valid(as_an_editor_reads(text))
            except (yaml.YAMLError, ValueError):
                continue
            valid += is_valid
            if not is_valid:
                with pytest.raises(epispec.InputError, match=r"E10[1-5]|E21[23]"):
                    epispec.loads(text, tmp_path)
    assert valid > 50


@pytest.mark.parametrize("part", PLACES)
def test_its_keys_are_those_that_the_checker_takes(part, monkeypatch):
    from epispec.compiler.syntax import document

    offered = []
    monkeypatch.setattr(document, "nearest", lambda _word, keys, _noun: offered.append(set(keys)))
    text = "extends: sir\n" + PLACES[part]
    with pytest.raises(epispec.InputError):
        epispec.loads(text % "zzz: 1")
    assert offered[0] == set((spec_schema()["definitions"][part] if part else spec_schema())["properties"])
    assert VALIDATOR.is_valid(as_an_editor_reads(text % ""))
    assert not VALIDATOR.is_valid(as_an_editor_reads(text % "zzz: 1"))


@pytest.mark.parametrize(
    "text", ["parameters: {k: {value: 1, units: d}}", "r0_at: end", "events: [{at: 1}]", "claims: [{where: eq. 1}]"]
)
def test_other_faults_of_form_are_invalid(text):
    assert not VALIDATOR.is_valid(as_an_editor_reads(text))
