"""Equations to straight-line array operations: what is constant is computed once, and what is shared is named."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from ...runtime.program import Build
from ..equations.system import System
from ..model.model import Quantity, roots_of
from ..syntax import tree
from ..syntax.arithmetic import literal
from ..syntax.functions import Jumps, smoothness_of
from ..syntax.names import Role, plain, role_of, without
from ..syntax.reindexing import reindex
from ..syntax.tree import (
    ZERO,
    Add,
    Call,
    Contract,
    Expr,
    Fixed,
    Index,
    Negate,
    Number,
    Product,
    Reduce,
    Ref,
    Stacked,
)
from .contraction import Arranger, cells
from .precision import precise

TINY = Ref(Role.CONSTANT.of("TINY"))
_DEEPEST, _LONGEST = 20, 100  # past these an expression is cut up, or Python could not compile it
_LARGE_MATRIX = 10_000  # cells
_DERIVATIVES = (Role.FEW, Role.PER, Role.ALONG, Role.BY_STATE, Role.BY_UNKNOWN, Role.DRIFT, Role.SHIFT)
_OF_ROWS = (Role.EARLIER, Role.COLUMN)
_ONCE = (
    "initial",
    "without_infection",
    "switch_times",
    "event_times",
    "event_intervals",
    "denominators",
    "r0",
    "next_generation",
)  # nothing is gained by hoisting, or it is there to be read


@dataclass(frozen=True, slots=True)
class Routine:
    """Steps in order, then results. In both, every sum has one index, and every wide one is a `Contract`."""

    steps: tuple[Quantity, ...]
    results: tuple[Quantity, ...]

    @property
    def names(self) -> set[str]:
        return {name for quantity in self.steps + self.results for name in quantity.names}


@dataclass(frozen=True, slots=True)
class Lowered:
    constants: tuple[Quantity, ...]  # the parameters and what follows from them, in order
    routines: Mapping[str, Routine]


def lower(system: System, wanted: Mapping[str, Sequence[Quantity]], build: Build, checked: Collection[Expr]) -> Lowered:
    """A routine for each list of `wanted` results. `checked` are the denominators that are known not to be zero."""
    lowering = _Lowering(system, build, checked)
    routines = {name: lowering.routine(results, hoists=name not in _ONCE) for name, results in wanted.items()}
    return Lowered(lowering.constants({name for routine in routines.values() for name in routine.names}), routines)


class _Lowering:
    def __init__(self, system: System, build: Build, checked: Collection[Expr]) -> None:
        self.system, self.checked = system, checked
        self.varying = roots_of(system.quantities.values(), build.varying)
        self.is_as_written = build.standalone
        self.local = roots_of(
            system.quantities.values(), [q.name for q in system.quantities.values() if q.kind == "initial"]
        )
        roomy = max(map(cells, system.states.values()))
        self.arranger = Arranger(system.quantities, self.is_fixed, roomy)
        self.hoisted: dict[Expr, Quantity] = {}
        self.count = 0
        compared = [
            node
            for quantity in system.quantities.values()
            if role_of(quantity.name) not in _DERIVATIVES and system.roots[quantity.name]
            for node in tree.walk(quantity.value or ZERO)
            if _is_discrete(node)
        ]
        gaps = [quantity.ref for name, quantity in system.quantities.items() if role_of(name) is Role.GAP]
        self.exact = {quantity.name for quantity in system.needed_by(compared + gaps)}

    def is_constant(self, expr: Expr) -> bool:
        roots, local = self.system.roots, self.local
        return not any(roots.get(name) or local.get(name) or role_of(name) in _OF_ROWS for name in expr.names)

    def is_fixed(self, expr: Expr) -> bool:
        return self.is_constant(expr) and not any(self.varying.get(name) for name in expr.names)

    def lowered(self, quantity: Quantity) -> Quantity:
        if role_of(without(Role.RESULT, quantity.name)) is Role.FORMULA:  # it has no sums and no compartments
            return quantity
        value = quantity.value
        if value and not self.is_as_written:
            value = precise(value, lambda expr: not self.system.roots_in(expr).isdisjoint(self.system.states))
        return replace(quantity, value=value and self.guarded(self.arranger.arrange(value)))

    def guarded(self, expr: Expr) -> Expr:
        """Each denominator that may be empty gains TINY, which makes 0/0 zero and changes no ordinary number."""
        if not isinstance(expr, Product):
            return expr.map(self.guarded)
        safe = [part in self.checked or bool(literal(part)) for part in expr.below]
        below = [tree.add(self.guarded(part), ZERO if ok else TINY) for part, ok in zip(expr.below, safe, strict=True)]
        return tree.product(map(self.guarded, expr.above), below)

    def gathered(self, names: set[str], constant: bool) -> list[Quantity]:
        """The lowered quantities, constant or not, that `names` need. Lowering may open some, which drops them."""
        gathered = []
        for quantity in reversed(list(self.system.quantities.values())):
            if quantity.name in names and self.is_constant(quantity.ref) == constant:
                gathered.append(self.lowered(quantity))
                names |= gathered[-1].names
        return gathered[::-1]

    def routine(self, wanted: Sequence[Quantity], hoists: bool) -> Routine:
        results = [self.lowered(replace(quantity, name=Role.RESULT.of(quantity.name))) for quantity in wanted]
        steps = self.gathered({name for result in results for name in result.names}, constant=False)
        every = [replace(q, value=self.hoist(q.value or ZERO, q.name)) if hoists else q for q in [*steps, *results]]
        shared = self.shared(self.stacked(every))
        return Routine(
            tuple(quantity for quantity in shared if role_of(quantity.name) is not Role.RESULT),
            tuple(quantity for quantity in shared if role_of(quantity.name) is Role.RESULT),
        )

    def stacked(self, quantities: list[Quantity]) -> list[Quantity]:
        """Products of several states with one large matrix become one product, which reads the matrix once."""
        groups: dict[tuple[object, ...], dict[Contract, None]] = {}
        for node in (node for quantity in quantities for node in tree.walk(quantity.value or ZERO)):
            if (
                isinstance(node, Contract)
                and isinstance(node.left, Ref)
                and node.left.name not in self.system.quantities
            ):
                is_large = cells(node.right.free) >= _LARGE_MATRIX and self.is_constant(node.right)
                if is_large and set(node.left.free) & set(node.right.free) == {node.index}:
                    key = (node.right, node.index, node.left.free, node.left.name in self.system.states)
                    groups.setdefault(key, {})[node] = None
        steps, picks = [], dict[Expr, Expr]()
        for first, *others in (group for group in groups.values() if len(group) > 1):
            members, self.count = [first, *others], self.count + 1
            which = Index("#stack", "", len(members))
            value = replace(first, left=Stacked(tuple(member.left for member in members), which))
            steps.append(Quantity(Role.STACKED.of("moved", self.count), value.free, value))
            for k, member in enumerate(members):
                picks[member] = reindex(steps[-1].ref, {which: Fixed(str(k), k)})

        def picked(expr: Expr) -> Expr:
            return picks.get(expr) or expr.map(picked)

        return steps + [replace(q, value=picked(q.value or ZERO)) for q in quantities] if steps else quantities

    def constants(self, names: set[str]) -> tuple[Quantity, ...]:
        hoisted = list(self.hoisted.values())
        inputs = {q.name for q in self.system.quantities.values() if q.kind == "parameter"}
        named = self.gathered(names | inputs | {name for q in hoisted for name in q.names}, constant=True)
        return tuple(self.shared([*named, *hoisted], repeats=False))

    def hoist(self, expr: Expr, owner: str, is_exact: bool = False) -> Expr:
        """`expr` with its constant parts named, to be computed outside.

        What is compared keeps its factors as they are written, since 70 * (1 / 100) is above 0.7 and 70 / 100 is not.
        """
        is_exact = is_exact or _is_discrete(expr) or owner in self.exact
        if self.is_constant(expr):
            if isinstance(expr, Negate):
                return tree.negate(self.hoist(expr.operand, owner))
            return expr if _is_trivial(expr) else self.constant(expr, owner)
        if isinstance(expr, Product) and not is_exact:
            above, below = ([part for part in side if self.is_constant(part)] for side in (expr.above, expr.below))
            group = tree.product(above, below)
            products = [part for part in expr.above if isinstance(part, Contract) and self.is_fixed(part.right)]
            if (
                products
                and not self.is_constant(products[0])
                and group != tree.ONE
                and not group.free
                and self.is_fixed(group)
            ):
                scaled = replace(
                    products[0], right=tree.multiply(group, products[0].right)
                )  # the matrix takes the factor
                top, bottom = ([p for p in side if not self.is_constant(p)] for side in (expr.above, expr.below))
                top[top.index(products[0])] = scaled
                return self.hoist(tree.product(top, bottom), owner)
            as_written = len(above) < 2 and len(below) < 2 and not expr.free and all(map(_is_trivial, above + below))
            if not as_written and cells(group.free) <= max([1, *[cells(part.free) for part in above + below]]):
                top, bottom = (
                    [self.hoist(p, owner) for p in side if not self.is_constant(p)] for side in (expr.above, expr.below)
                )
                return tree.product([self.hoist(group, owner), *top], bottom)
        return expr.map(lambda child: self.hoist(child, owner, is_exact))

    def constant(self, expr: Expr, owner: str) -> Ref:
        axes = tuple(Index(f"#{k}", index.stratum, index.size) for k, index in enumerate(expr.free))
        key = _anonymous(reindex(expr, dict(zip(expr.free, axes, strict=True))))
        if key not in self.hoisted:
            is_rate_constant = role_of(owner) is Role.RATE and isinstance(expr, Product) and not expr.below
            word = (not is_rate_constant and _describe(expr)) or f"k_{plain(owner)}"
            self.hoisted[key] = Quantity(Role.HOISTED.of(word, len(self.hoisted)), expr.free, expr)
        return Ref(self.hoisted[key].name, expr.free)

    def shared(self, quantities: list[Quantity], repeats: bool = True) -> list[Quantity]:
        """`quantities`, with steps among them for what is used twice, or is too deep or too long."""
        uses = Counter[Expr]()
        stack = [quantity.value for quantity in quantities if quantity.value and repeats]
        while stack:
            uses[expr := stack.pop()] += 1
            stack += expr.children if uses[expr] == 1 else ()
        steps: list[Quantity] = []
        named: dict[Expr, Expr] = {}

        def step(value: Expr, owner: str) -> Ref:
            self.count += 1
            word = _describe(value) or f"{plain(owner)}_part"
            steps.append(Quantity(Role.SHARED.of(word, self.count), value.free, value))
            return steps[-1].ref

        def visit(expr: Expr, owner: str, depth: int) -> Expr:
            if expr in named or _is_trivial(expr):
                return named.get(expr, expr)
            is_step = (uses[expr] > 1 and not isinstance(expr, Negate)) or depth > _DEEPEST
            value = expr.map(lambda child: visit(child, owner, 1 if is_step else depth + 1))
            while isinstance(value, Add) and len(value.terms) > _LONGEST:
                value = tree.add(*[step(tree.add(*part), owner) for part in _chunks(value.terms)])
            while isinstance(value, Product) and len(value.children) > _LONGEST:
                top, bottom = (
                    [step(tree.product(part), owner) for part in _chunks(side)] for side in (value.above, value.below)
                )
                value = tree.product(top, bottom)
            if is_step:
                value = named[expr] = step(value, owner)
            return value

        for quantity in quantities:
            steps.append(replace(quantity, value=quantity.value and visit(quantity.value, quantity.name, 0)))
        return steps


def _chunks(parts: tuple[Expr, ...]) -> Iterable[tuple[Expr, ...]]:
    return (parts[k : k + _LONGEST] for k in range(0, len(parts), _LONGEST))


def _is_discrete(expr: Expr) -> bool:
    """Whether the last digit of an argument may decide its value."""
    return isinstance(expr, Call) and (expr.function in tree.COMPARISONS or isinstance(smoothness_of(expr), Jumps))


def _is_trivial(expr: Expr) -> bool:
    if isinstance(expr, Ref):
        return expr.subscripts == expr.free
    if isinstance(expr, Negate | Product) and all(isinstance(child, Number) for child in expr.children):
        return len(expr.children) < 3
    return isinstance(expr, Number)


def _anonymous(expr: Expr, depth: int = 0) -> Expr:
    """`expr` with its summed indices renamed by their depth, so that equal sums compare equal."""
    if isinstance(expr, Reduce):
        bound = tuple(Index(f"#{depth}.{k}", i.stratum, i.size) for k, i in enumerate(expr.indices))
        body = reindex(expr.body, dict(zip(expr.indices, bound, strict=True)))
        return Reduce(expr.operation, bound, _anonymous(body, depth + 1))
    return expr.map(lambda child: _anonymous(child, depth))


def _describe(expr: Expr) -> str:
    """A name for a short expression, such as `beta_over_N`; nothing for any other."""
    name = ""
    match expr:
        case Ref():
            name = plain(expr.name)
        case Add((term, last)) if last == TINY:
            name = f"{_describe(term)}_or_tiny" if isinstance(term, Ref) else ""
        case Reduce(operation, _, Ref() as body):
            name = f"{_describe(body)}_{operation}"
        case Product(above, below):
            parts = [_describe(part).removesuffix("_or_tiny") for part in expr.children]
            if all(parts):
                top, bottom = "_".join(parts[: len(above)]) or "one", "_".join(parts[len(above) :])
                name = f"{top}_over_{bottom}" if below else top
        case Call(function) if function in (*tree.COMPARISONS, *tree.LOGIC):
            name = "mask" if expr.free else "condition"
    return name if len(name) < 28 else ""
