"""How large a model of the package `comp` would be once flat. Nested submodels can double it at each level."""

from __future__ import annotations

import graphlib
import re
from dataclasses import dataclass
from typing import Any

from ....errors import refuse
from .source import Source

LINKS = ("replacedElement", "replacedBy")
MOST_LEVELS = 20
MOST_COMPONENTS = 5_000  # the elements outside formulas; libSBML goes through the whole model to rename each
MOST_REPLACEMENTS = 500  # each takes it a time that grows with the square of the components
MOST_ELEMENTS = 100_000
MOST_CHARACTERS = 20_000_000
LONGEST_ID = 200  # a submodel's is put before every id in it


@dataclass(frozen=True, slots=True)
class _Size:
    levels: int
    components: int
    replacements: int
    elements: int
    characters: int


def submodels_of(model: Any) -> list[Any]:
    return list(model.getPlugin("comp").getListOfSubmodels())


def elements_of(model: Any, *tags: str) -> list[Any]:
    """Those outside formulas that have one of these tags, or all."""
    listed = model.getListOfAllElements()
    elements = [listed.remove(0) for _ in range(listed.getSize())]  # the list is linked, so it is slow to index
    return [element for element in elements if not tags or element.getElementName() in tags]


def check_flat_size(main: Any, definitions: list[Any], source: Source) -> None:
    """Also that each submodel has a definition, and that none contains itself."""
    models: dict[str, Any] = {}
    for model in (main, *definitions):
        if models.setdefault(model.getId(), model) is not model:
            raise source.invalid(model, f"the id '{model.getId()}' is repeated")
    for submodel in (submodel for model in models.values() for submodel in submodels_of(model)):
        if submodel.getModelRef() not in models:
            raise source.invalid(submodel, f"there is no model definition '{submodel.getModelRef()}'")
    parts = {key: [submodel.getModelRef() for submodel in submodels_of(model)] for key, model in models.items()}
    try:
        order = list(graphlib.TopologicalSorter(parts).static_order())
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        message = f"these models contain each other in a circle: {' contains '.join(circle[:10])}"
        raise source.invalid(models[circle[0]], message) from None
    sizes: dict[str, _Size] = {}
    for key in order:
        sizes[key] = _size(models[key], [sizes[part] for part in parts[key]], source)


def _size(model: Any, parts: list[_Size], source: Source) -> _Size:
    text = model.toSBML()
    ids = re.findall(r'[ :](?:id|metaid|\w*[cC]onversionFactor)="([^"]*)"', text)
    tags = [element.getElementName() for element in elements_of(model)]
    size = _Size(
        levels=max((part.levels + 1 for part in parts), default=0),
        components=len(tags) + sum(part.components for part in parts),
        replacements=sum(tag in LINKS for tag in tags) + sum(part.replacements for part in parts),
        elements=text.count("<") - text.count("</") + sum(part.elements for part in parts),
        characters=len(text) + sum(part.characters for part in parts),
    )
    for count, limit, what in (
        (size.levels, MOST_LEVELS, "levels of submodels"),
        (size.components, MOST_COMPONENTS, "elements outside formulas"),
        (size.replacements, MOST_REPLACEMENTS, "replacements"),
        (size.elements, MOST_ELEMENTS, "elements"),
        (size.characters, MOST_CHARACTERS, "characters"),
        (max(map(len, ids), default=0), LONGEST_ID, "characters in an id"),
    ):
        if count > limit:
            message = f"with its submodels written out, this model passes the limit of {limit:,} {what}"
            raise refuse("E110", message, source.place(model.getLine()))
    return size
