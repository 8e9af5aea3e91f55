"""The compiler's stages, in order."""

from __future__ import annotations

from collections.abc import Sequence

from ..errors import Diagnostics
from ..runtime.program import Build, Program
from .catalogue import Dependencies, SpecFile
from .codegen.kernel import print_kernel
from .codegen.lowering import lower
from .codegen.module import identifiers_of, print_module
from .codegen.plan import plan_of
from .codegen.program import describe
from .equations.infection.structure import Structure
from .limits import deep_recursion
from .model.check import check
from .model.model import CheckedModel, Quantity
from .model.phases import with_phases
from .model.size import check_total_size
from .model.spec import read_sections
from .syntax.tree import Expr


@deep_recursion()
def checked(file: SpecFile, build: Build, dependencies: Dependencies) -> CheckedModel:
    """Parse and check."""
    faults = Diagnostics()
    spec = read_sections(file, dependencies, faults)
    check_total_size(spec)
    return check(with_phases(spec, dependencies, faults), build, dependencies, faults)


@deep_recursion()
def generated(
    model: CheckedModel,
    build: Build,
    outputs: Sequence[Quantity] = (),
    r0: Expr | None = None,
    structure: Structure | None = None,
) -> Program:
    """Analyse, lower and print."""
    plan = plan_of(model, build, outputs, r0, structure)
    lowered = lower(plan.system, plan.routines, build, plan.denominators)
    identifiers = identifiers_of(plan)
    source, sparse = print_module(plan, lowered, identifiers)
    kernel = None if build.standalone else print_kernel(plan, lowered, identifiers, sparse)
    return describe(plan, lowered, identifiers, source, kernel)
