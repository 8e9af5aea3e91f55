"""The JSON Schema of a spec, for editors. Its keys are the checker's; what an expression means is beyond it."""

from __future__ import annotations

from ..model import keys

Schema = dict[str, object]


def _ref(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def _either(*forms: Schema) -> Schema:
    return {"anyOf": list(forms)}


def _list(item: Schema) -> Schema:
    return {"type": ["array", "null"], "items": item}


def _mapping(value: Schema) -> Schema:
    return {"type": ["object", "null"], "additionalProperties": value}


def _one_of(*names: str) -> list[Schema]:
    return [{"required": [name]} for name in names]


# An editor's YAML gives scalars types, where epispec takes them all as text.
_TEXT: Schema = {"type": ["string", "number", "boolean"]}
_WORDS, _VALUES = _either(_list(_TEXT), _TEXT), _mapping(_ref("value"))
_SHAPES: dict[keys.Shape, Schema] = {
    "text": _TEXT,
    "note": {"type": ["string", "number", "boolean", "null"]},
    "flag": {"enum": [True, False, "true", "false"]},
    "words": _WORDS,
    "texts": _mapping(_TEXT),
    "columns": _mapping(_WORDS),
    "value": _ref("value"),
    "values": _VALUES,
    "strata": _mapping(_either(_WORDS, _ref("labels"))),
    "reactions": _either(_list(_ref("reaction")), _TEXT),
    "events": _list(_ref("event")),
    "outputs": _either(_VALUES, _WORDS),
    "scenarios": _mapping(_ref("scenario")),
    "fits": _mapping(_ref("fit")),
    "claims": _list(_ref("claim")),
    "phases": _ref("phases"),
    "source": _ref("labels"),
    "data": _either(_TEXT, _ref("data")),
    "observations": _either(_TEXT, {"type": "array", "items": _either(_TEXT, _ref("observation"))}),
    "bounds": _mapping({"type": "array", "items": _TEXT, "minItems": 2, "maxItems": 2}),
}


def _property(key: keys.Key) -> Schema:
    form = _SHAPES[key.shape]
    if key.choices:
        form = {"enum": [*key.choices, None] if key.shape == "note" else list(key.choices)}
    if "$ref" in form:  # in draft 7, whatever stands beside a $ref is ignored
        form = {"allOf": [form]}
    return {"description": key.purpose, **form}


def _fields(allowed: keys.Keys, **rules: object) -> Schema:
    properties = {name: _property(key) for name, key in allowed.items()}
    return {"type": "object", "properties": properties, "additionalProperties": False, **rules}


def spec_schema() -> Schema:
    located, formed = _one_of(*keys.LOCATIONS), _one_of(*keys.FORMS)
    cells: Schema = {"type": "object", "additionalProperties": _ref("value"), "not": {"anyOf": located + formed}}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "epispec spec",
        "description": "A compartmental model, written as reactions.",
        **_fields(keys.SPEC),
        "definitions": {
            "value": _either(_TEXT, {"type": "array", "items": _ref("value")}, _ref("noted"), _ref("table"), cells),
            "noted": _fields(keys.OUTPUT | keys.PHASED, oneOf=formed),
            "table": _fields(keys.TABLE, oneOf=located),
            "labels": _fields(keys.SOURCE, oneOf=located),
            "phases": _fields(keys.PHASES, oneOf=located),
            "reaction": _either({"type": "string"}, _mapping(_TEXT) | {"minProperties": 1, "maxProperties": 1}),
            "event": _fields(keys.EVENT, oneOf=_one_of("at", "when"), anyOf=_one_of("do", "set")),
            "scenario": _fields(keys.SCENARIO, type=["object", "null"]),
            "fit": _fields(keys.FIT, required=["observe", "estimate"]),
            "data": _fields(keys.DATA),
            "observation": _fields(keys.OBSERVATION, required=["observe"]),
            "claim": _fields(keys.CLAIM, oneOf=_one_of(*keys.STATEMENTS)),
        },
    }
