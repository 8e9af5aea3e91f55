"""The compiler's stages, in order."""

from __future__ import annotations

from collections.abc import Sequence

from epispec.compiler.catalogue import Dependencies, SpecFile
from epispec.compiler.codegen.kernel import print_kernel
from epispec.compiler.codegen.lowering import lower
from epispec.compiler.codegen.module import identifiers_of, print_module
from epispec.compiler.codegen.plan import plan_of
from epispec.compiler.codegen.program import describe
from epispec.compiler.limits import deep_recursion
from epispec.compiler.model.check import check
from epispec.compiler.model.model import CheckedModel, Quantity
from epispec.compiler.model.phases import with_phases
from epispec.compiler.model.size import check_total_size
from epispec.compiler.model.spec import read_sections
from epispec.compiler.syntax.tree import Expr
from epispec.errors import Diagnostics
from epispec.runtime.program import Build, Program


@deep_recursion()
def checked(file: SpecFile, build: Build, dependencies: Dependencies) -> CheckedModel:
    """Parse and check."""
    faults = Diagnostics()
    spec = read_sections(file, dependencies, faults)
    check_total_size(spec)
    return check(with_phases(spec, dependencies, faults), build, dependencies, faults)


@deep_recursion()
def generated(model: CheckedModel, build: Build, outputs: Sequence[Quantity] = (), r0: Expr | None = None) -> Program:
    """Analyse, lower and print."""
    plan = plan_of(model, build, outputs, r0)
    lowered = lower(plan.system, plan.routines, build.varying, plan.denominators)
    identifiers = identifiers_of(plan)
    source, sparse = print_module(plan, lowered, identifiers)
    return describe(plan, lowered, identifiers, source, print_kernel(plan, lowered, identifiers, sparse))
