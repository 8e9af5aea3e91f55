"""R0 as a user meets it: the number, the formula, and how they were found."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...errors import InputError, listing
from ...runtime.text import Grid, number
from ...runtime.thresholds.parts import number_of, of_type
from ...runtime.thresholds.r0 import infection_of
from ..analysis.r0.conventions import conventions, route_shares, sides_of
from ..analysis.r0.derivation import R0Derivation
from ..analysis.r0.findings import Periodic, R0Findings
from ..analysis.symbolic.translation import for_users
from ..limits import deep_recursion
from ..syntax.names import role_of, starred
from ..syntax.notation import written
from ..syntax.tree import Expr, Ref, walk
from .document import Block, Equations, Heading, Matrix, render
from .equations import in_own_names


class R0:
    """`value` is a float; `expression` is sympy, in the spec's parameters, or None where there is no closed form.

    The formula and the periodic R0 are worked out when they are first asked for, so the number never waits for them.
    """

    def __init__(self, findings: R0Findings) -> None:
        self._findings = findings
        self.value = findings.number.value
        self.infected = infection_of(findings.number.problem.program).infected
        self.dfe = dict(findings.number.state)
        self.type_number = findings.of_type.value if findings.of_type else None

    @cached_property
    def expression(self) -> Any:
        expression = self._findings.derivation.formula.expression
        return None if expression is None else for_users(expression)

    @property
    def contagions(self) -> dict[tuple[str, ...], float]:
        """The number of each set of compartments that sustains itself, such as a strain."""
        return dict(self._findings.contagions)

    @property
    def periodic(self) -> Periodic | None:
        """The `value` and the `period` of the periodic R0, if the rates repeat."""
        return self._findings.periodic

    def __float__(self) -> float:
        return self.value

    def __format__(self, form: str) -> str:
        return format(self.value, form) if form else str(self)

    def __str__(self) -> str:
        return self.show()

    def __repr__(self) -> str:
        return f"<R0 = {self.value:.7g}>"

    def _repr_html_(self) -> str:
        return self.show("html")

    @deep_recursion()
    def to_dict(self) -> dict[str, Any]:
        """What `epispec r0 --json` prints. A stratified compartment is given by its total."""
        findings = self._findings
        formula, computed = findings.derivation.formula, findings.number
        typed = {"type_number": findings.of_type.periodic} if findings.of_type else {}
        return {
            "value": self.value,
            "expression": formula.whole and written(formula.whole),
            "infected": list(self.infected),
            "dfe": {name: float(np.sum(cells)) for name, cells in self.dfe.items()},
            "at": computed.at,
            "why": computed.why,
            "kernel": {written(name): written(entry) for name, entry in formula.kernel} or None,
            "no_formula": formula.why_not or None,
            "contagions": [{"infected": list(names), "value": value} for names, value in self.contagions.items()],
            "periodic": self.periodic._asdict() | typed if self.periodic else None,
            "type_number": self.type_number,
        }

    def show(self, format: str = "text") -> str:
        """The formula and the value, as text, markdown, latex or html."""
        return render(self._summary(), format)

    def explain(self, format: str = "text") -> str:
        """The derivation, as text, markdown, latex or html."""
        return render(self._explanation(), format)

    def _state(self) -> str:
        present = [
            f"{name} = {number(float(np.sum(cells)))}{' in all' if np.ndim(cells) else ''}"
            for name, cells in self.dfe.items()
            if np.any(cells)
        ]
        sentence = f"Taken at {self._findings.number.why}: {listing(present) or 'every compartment empty'}."
        return f"{sentence} X* is X there." if self._findings.derivation.formula.kernel else sentence

    @deep_recursion()
    def _summary(self) -> list[Block]:
        return [
            *result_blocks(self),
            f"Infected: {listing(self.infected, 40)}. {self._state()}",
            *conventions(self._findings, brief=True),
        ]

    @deep_recursion()
    def _explanation(self) -> list[Block]:
        findings, derivation = self._findings, self._findings.derivation
        model, structure, formula = derivation.model, derivation.structure, derivation.formula
        why = (
            "as the spec says"
            if model.infected
            else "together they stay empty once they are empty, and each leads to new infections"
        )
        infected = f"{listing(self.infected, 40)}: {why}."
        if after := [name for name in structure.emptied if name not in self.infected]:
            infected += f" Reached only through infection, but infecting nobody when it is rare: {listing(after, 40)}."
        infections = sides_of(structure.infections)
        matrices = [Matrix(name, *matrix) for name, matrix in formula.matrices.items()]
        entries = [entry for matrix in matrices for row in matrix.rows for entry in row]
        entries += [entry for _, entry in formula.kernel]
        shares, notes = route_shares(findings), conventions(findings, brief=False)
        return [
            Heading("Infected compartments"),
            infected,
            f"New infections: {infections}. Every other flow is a transition.",
            Heading("Disease-free state"),
            self._state(),
            Equations([(Ref(starred(name)), value) for name, value in formula.state.items()]),
            Heading("Next-generation matrix"),
            "F holds the rates of new infections and V those of transitions, from the column to the row. K is F V⁻¹, "
            "kept to the compartments that receive new infections, and R0 is its spectral radius.",
            *matrices,
            Equations(formula.kernel),
            *_where(derivation, entries),
            Heading("R0"),
            *_with_others(findings, _result(replace(derivation, formula=replace(formula, kernel=())))),
            _type_numbers(findings),
            Grid(["infections caused by", "share of R0"], [[name, f"{share:.1%}"] for name, share in shares.items()]),
            Heading("Conventions and caveats") if notes else "",
            *notes,
        ]


def result_blocks(r0: R0) -> list[Block]:
    """The formula and the numbers alone, for another page."""
    return _with_others(r0._findings, _result(r0._findings.derivation))


def _with_others(findings: R0Findings, blocks: list[Block]) -> list[Block]:
    """The periodic R0 comes before these blocks, and each contagion's and the type number after them."""
    if periodic := findings.periodic:
        period = findings.model.calendar.counted(periodic.period, digits=7)
        lead = f"Periodic R0 = {periodic.value:.7g}, over a period of {period}."
        blocks = [lead, "With the rates of t = 0:", *blocks]
    if len(findings.contagions) > 1:
        rows = [(listing(names), value) for names, value in findings.contagions.items()]
        blocks.append(Grid(["contagion", "its own R0 at t = 0" if periodic else "its own R0"], rows))
    if asked := findings.of_type:
        also = "" if asked.periodic is None else f" at t = 0, and {asked.periodic:.7g} over the period"
        blocks.append(f"Type number of {listing(asked.names)}: {asked.value:.7g}{also}.")
    return blocks


def _type_numbers(findings: R0Findings) -> Grid:
    """That of each compartment which receives new infections, if several do."""
    r0, entered, rows = findings.number, findings.structure.entered, list[list[Any]]()
    for name in findings.structure.infected if len(entered) > 1 and isinstance(r0.F, np.ndarray) else ():
        if name in entered:
            try:
                rows.append([name, number_of(r0, of_type(r0, [name]))])
            except InputError:
                rows.append([name, "none: the others keep it going"])
    return Grid(["type", "type number"], rows)


def _result(derivation: R0Derivation) -> list[Block]:
    formula = derivation.formula
    shown = [formula.shown] if formula.shown is not None and formula.shown.names else []
    kernel = formula.kernel if formula.shown is None else ()
    blocks: list[Block] = [Equations([[Ref("R0"), *shown, derivation.number.value]])]
    if formula.why_not:
        blocks.append(f"There is no formula in the parameters: {formula.why_not}.")
    return [*blocks, Equations(kernel), *_where(derivation, [*shown, *[entry for _, entry in kernel]])]


def _where(derivation: R0Derivation, expressions: list[Expr]) -> list[Block]:
    """The meaning of the names that these use."""
    formula, system = derivation.formula, derivation.rest.algebra.system
    meanings = {Ref(name): value for name, value in formula.where.items()}
    if formula.kernel:
        derived = [
            q
            for q in system.quantities.values()
            if q.value and not role_of(q.name) and (q.names or q.kind != "parameter")
        ]
        meanings = {q.ref: in_own_names(q.value, system) for q in derived if q.value}
    by_name, rows = {ref.name: (ref, value) for ref, value in meanings.items()}, []
    waiting = list(expressions)
    for expr in waiting:
        for node in walk(expr):
            if isinstance(node, Ref) and node.name in by_name:
                rows.append(by_name.pop(node.name))
                waiting.append(rows[-1][1])
    return ["where", Equations(rows)] if rows else []
