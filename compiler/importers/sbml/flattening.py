"""A model of the package `comp` as one without submodels. libSBML does that, and is kept from what it gets wrong."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ....errors import refuse
from .hierarchy import LINKS, check_flat_size, elements_of, submodels_of
from .screen import DERIVATIVE
from .source import Source

_FLATTEN = "flatten the model with another tool, or write the factor into the formulas"


def flatten(document: Any, source: Source) -> None:
    """In place. Each element keeps its line, and the id `x` of the submodel `A` becomes `A__x`."""
    main, definitions = document.getModel(), list(document.getPlugin("comp").getListOfModelDefinitions())
    if not submodels_of(main) and not elements_of(main, *LINKS):
        return
    check_flat_size(main, definitions, source)
    for element, what in _misconverted(main, definitions):
        raise source.unsupported(element, what, _FLATTEN)
    hiding = _prepare_kinetic_laws(main, definitions)
    _convert(document, source)
    for parameter in elements_of(document.getModel(), "localParameter"):
        if any(parameter.getMetaId().endswith(f"__{metaid}") for metaid in hiding):
            what = f"the local parameter '{parameter.getId()}', which could hide an id of the outer model"
            raise source.unsupported(parameter, what, "rename it")


def _convert(document: Any, source: Source) -> None:
    import libsbml

    options = libsbml.ConversionProperties()
    options.addOption("flatten comp", True)
    options.addOption("performValidation", False)  # it would refuse faults that do not touch the equations
    place = source.place(document.getModel().getLine())
    is_flat = document.convert(options) == libsbml.LIBSBML_OPERATION_SUCCESS
    if not is_flat:
        document.getErrorLog().remove(libsbml.CompModelFlatteningFailed)  # the first is a heading for the others
    # It goes on past a reference to nothing, and only warns of one if the file declares a package that it lacks.
    dangling = libsbml.CompIdRefMayReferenceUnknownPackage, libsbml.CompMetaIdRefMayReferenceUnknownPkg
    source.check_log(document, dangling)
    if not is_flat:
        raise refuse("E801", "libSBML cannot flatten this model", place)


def _prepare_kinetic_laws(main: Any, definitions: list[Any]) -> set[str]:
    """It returns the metaids of the local parameters that could still hide an id."""
    import libsbml

    taken, hiding = {element.getId() for element in elements_of(main)}, set()
    references = [each for model in (main, *definitions) for each in elements_of(model, "deletion", "sBaseRef", "port")]
    deletable = {reference.getMetaIdRef() for reference in references if reference.isSetMetaIdRef()}
    for law in (law for definition in definitions for law in elements_of(definition, "kineticLaw")):
        if not law.isSetMath():  # libSBML would crash in converting it
            law.setMath(libsbml.parseL3Formula("0"))
        hiding |= _rename_local_parameters(law, taken, deletable)
    return hiding


def _rename_local_parameters(law: Any, taken: set[str], deletable: set[str]) -> set[str]:
    """libSBML writes the outer model's ids into a kinetic law, where a local parameter could hide one.

    One that may be deleted keeps its id, which would then mean a global one. The metaids of those are returned.
    """
    formula, kept = law.getMath().deepCopy(), set()
    for parameter in law.getListOfLocalParameters():
        if (old := parameter.getId()) not in taken and "__" not in old:
            continue
        if parameter.getMetaId() in deletable:
            kept.add(parameter.getMetaId())
            continue
        new = f"{old}_local"
        while new in taken or law.getLocalParameter(new) is not None:
            new += "_"
        parameter.setId(new)
        formula.renameSIdRefs(old, new)
    law.setMath(formula)
    return kept


def _misconverted(main: Any, definitions: list[Any]) -> Iterator[tuple[Any, str]]:
    """The uses of conversion factors to which libSBML's flat model would give another meaning."""
    models = [main, *definitions]
    for model in models:
        if model.isSetConversionFactor() and any(definition.getNumSpecies() for definition in definitions):
            yield model, "the conversion factor of a whole model, where submodels have species"
    replaced = [element for model in models for element in elements_of(model, "replacedElement")]
    converts_values = any(element.isSetConversionFactor() for element in replaced)
    converts_time = any(submodel.isSetTimeConversionFactor() for model in models for submodel in submodels_of(model))
    for definition in definitions if converts_values or converts_time else ():
        text = definition.toSBML()
        if "symbols/rateOf" in text or DERIVATIVE in text:
            yield definition, "rateOf in a submodel, where there are conversion factors"
        if converts_time and "symbols/time" in definition.getListOfFunctionDefinitions().toSBML():
            yield definition, "the time in a function of a submodel, where time is converted"
    if converts_values:
        yield from _merged(main, definitions)
        yield from _replaced_factors(models, definitions)


def _merged(main: Any, definitions: list[Any]) -> Iterator[tuple[Any, str]]:
    """libSBML applies the factor of one replacement to others that end in the same id."""
    for model in (main, *definitions):
        for element in elements_of(model):
            if (plugin := element.getPlugin("comp")) is None:
                continue
            replaced = [plugin.getReplacedElement(k) for k in range(plugin.getNumReplacedElements())]
            links = [*replaced, plugin.getReplacedBy()] if plugin.isSetReplacedBy() else replaced
            if len({link.getSubmodelRef() for link in links}) < len(links):
                yield element, "one element in place of two of a submodel, where there are conversion factors"
            if model is not main and len(links) > 1 and any(link.isSetConversionFactor() for link in replaced):
                yield element, "a conversion factor on one of several replacements inside a submodel"


def _replaced_factors(models: list[Any], definitions: list[Any]) -> Iterator[tuple[Any, str]]:
    """A factor is named in an attribute, where libSBML cannot divide it by another."""
    references = [element for model in models for element in elements_of(model, *LINKS, "sBaseRef", "port")]
    named = {key for element in references for key in (element.getIdRef(), element.getMetaIdRef()) if key}
    for definition in definitions:
        factors = [element.getConversionFactor() for element in elements_of(definition, "species", "replacedElement")]
        for submodel in submodels_of(definition):
            factors += [submodel.getTimeConversionFactor(), submodel.getExtentConversionFactor()]
        for parameter in definition.getListOfParameters():
            if parameter.getId() in factors and named & {parameter.getId(), parameter.getMetaId()}:
                yield parameter, "a conversion factor that is itself replaced, where replacements have factors"
