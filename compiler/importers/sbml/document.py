"""An SBML file as libSBML's objects."""

from __future__ import annotations

from typing import Any

from ....errors import missing_extra
from .flattening import flatten
from .screen import screened
from .source import Source


def read_document(text: str, source: Source) -> Any:
    """The `libsbml.SBMLDocument`, which has a model without submodels. Its parts live only as long as it does."""
    try:
        import libsbml
    except ImportError:
        raise missing_extra("sbml", "reading SBML") from None
    document = libsbml.readSBMLFromString(screened(text, source))
    source.check_log(document)
    if document.getModel() is None:
        raise source.invalid(document, "this SBML file has no model")
    if document.getLevel() == 1:
        _check_written_formulas(document.getModel(), source)
    if document.getPlugin("comp") is not None:
        flatten(document, source)
    return document


def _check_written_formulas(model: Any, source: Source) -> None:
    """Level 1 has formulas as text, and libSBML leaves out one that it cannot read."""
    laws = [reaction.getKineticLaw() for reaction in model.getListOfReactions() if reaction.isSetKineticLaw()]
    for element in [*model.getListOfRules(), *laws]:
        if element.isSetFormula() and not element.isSetMath():
            raise source.invalid(element, "this formula cannot be read")
