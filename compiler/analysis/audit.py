"""All that is wrong with a spec, its scenarios, its tables and its fits, and the verdict on each claim."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...errors import Diagnostic, EpispecError, InputError, MissingDataError
from ...runtime.layers import Parameters, Scenarios
from ...runtime.program import FitPlan
from ...runtime.runs.contacts import transposed_matrices
from ..loaded import LoadedSpec
from ..model.fits import check_unknowns

if TYPE_CHECKING:
    from .claims.verdicts import Verdict


@dataclass(frozen=True, slots=True)
class Checked:
    name: str
    source: str  # the citation
    diagnostics: tuple[Diagnostic, ...]
    claims: tuple[Verdict, ...] = ()


def checked_by_name(name: str, scenario: Scenarios, parameters: Parameters) -> Checked:
    """Faults are returned, even those that keep it from loading."""
    try:
        return checked_spec(LoadedSpec.named(name, scenario, parameters))
    except MissingDataError as error:
        return Checked(name, "", error.as_warnings())
    except EpispecError as error:
        return Checked(name, "", error.diagnostics)


def checked_spec(spec: LoadedSpec) -> Checked:
    model, name = spec.model(spec.stack.layers()), spec.compilation.file.name
    diagnostics = (*model.warnings, *_of_scenarios(spec), *_of_fits(spec))
    if not model.claims or any(diagnostic.severity == "error" for diagnostic in diagnostics):
        return Checked(name, model.source, diagnostics)
    from .claims.verdicts import verdicts_of

    return Checked(name, model.source, diagnostics, tuple(verdicts_of(spec)))


def _of_scenarios(spec: LoadedSpec) -> Iterator[Diagnostic]:
    for scenario in (None, *spec.binder.spec.scenarios):
        try:
            problem = spec.binder.bind(spec.stack.layers(scenario))
            yield from problem.warnings
            yield from transposed_matrices(problem)
        except MissingDataError as error:
            yield from error.as_warnings()
        except InputError as error:
            yield from error.diagnostics


def _of_fits(spec: LoadedSpec) -> Iterator[Diagnostic]:
    """Each in its own scenario."""
    for name, plan in spec.binder.spec.fits.items():
        try:
            model = spec.model(spec.stack.layers(plan.scenario or []))
            check_unknowns(model, model.fits[name])
            yield from model.fits[name].plan.warnings
            _check_columns(plan)
        except MissingDataError as error:
            yield from error.as_warnings()
        except InputError as error:
            yield from error.diagnostics


def _check_columns(plan: FitPlan) -> None:
    """A name that a formula leaves to the data may be a misspelt one."""
    for observed in plan.observed:
        if observed.covariates and (observed.source.file or observed.source.dataset):
            from ...runtime.fitting.covariates import check_covariates

            check_covariates(observed, observed.source, None)
