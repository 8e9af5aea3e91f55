"""The names that the compiler makes up: a role, and the name that it is the role of."""

from __future__ import annotations

from collections.abc import Container
from enum import Enum


class Role(Enum):
    """What a made-up name stands for. X is the name that it is made of, and k its tag."""

    # The checked model
    OUTPUT = "output"  # the output X, which may share its name with a parameter or a reaction
    CAPACITY = "capacity"  # that of the output X
    OBSERVED = "observed"  # the mean, the spread or the trials of a fit's observation k
    MEASURE = "measure"  # a number that a claim takes from a run
    RATE = "rate"  # that of the reaction X, or of the kth by that name
    MOVED = "moved"  # the amount that an event's move k takes
    TALLY = "tally"  # a cumulative total; of a reaction or an event, it keeps the axes k
    SERIES = "series"  # the times and values that X is read from
    BEFORE = "before"  # X before the setting that replaces it
    PART = "part"  # the cells of X that a setting gives
    INITIAL = "initial"  # the cells that entry k of `initial` gives
    LAYER = "layer"  # an initial value before entry k is laid over it
    FAULTY = "faulty"  # stands in for what has been reported
    # Values that a function is handed
    RT = "rt"  # the reproduction number of the moment
    COLUMN = "column"  # the column X of the data of a fit's observation k
    FIRED = "fired"  # 1 in each cell where an event's condition has just turned true
    EARLIER = "earlier"  # the state X at the previous output time
    THEN = "then"  # X as it was when an event was triggered
    # The equations
    START = "start"  # X at t = 0
    CHANGE = "change"  # dX/dt
    CURRENT = "current"  # the state that holds the parameter X, which an event sets
    SET = "set"  # a constant that an event sets in place of a formula
    CONDITION = "condition"  # whether that of event k holds
    DELAY = "delay"  # the time from the trigger of event k to its action
    PRIORITY = "priority"  # that of event k, among the actions that are due at one instant
    AFTER = "after"  # the state X after event k
    # Surfaces, on which a comparison turns
    MODE = "mode"  # the side of surface k that the solver holds
    HELD = "held"  # X with each comparison as the solver holds it
    GAP = "gap"  # what is zero on surface k
    # Infection
    NEW = "new"  # the new infections that enter X
    LOST = "lost"  # what leaves X otherwise, less what enters it
    HEALTHY = "healthy"  # X in the initial state made disease-free
    STARRED = "starred"  # a disease-free value that a formula only names, as S*
    ENTERING = "entering"  # the infected who enter X, in the next-generation kernel
    NOW = "now"  # the number who are infected
    EVER = "ever"  # the infections of the susceptible compartment X so far
    # Derivatives of X
    FEW = "few"  # along a few infected
    PRESENT = "present"  # along the infected that there are
    PER = "per "  # by a few more in the infected compartment k
    ALONG = "along"  # along a vector of states
    BY_STATE = "by "  # by the state k
    BY_UNKNOWN = "d"  # by a fit's unknown k
    FLOWING = "flowing"  # in time, along the flow
    JUMP = "jump"  # along an event's jump
    DRIFT = "drift"  # along a vector of states, as time passes
    SHIFT = "shift"  # by a fit's unknown k, at a moment that it moves
    # Generated code
    RESULT = "result"  # what a routine returns
    FORMULA = "formula"  # that for R0, which is printed as it stands
    HOISTED = "hoisted"  # a constant part, computed with the parameters
    SHARED = "shared"  # a part that is used twice, or is too long
    STACKED = "stacked"  # several products with one matrix
    LOOP = "loop"  # a sum or a product that has a loop of its own
    SIZE = "size "  # the number of labels in the stratum k
    CONSTANT = "constant"  # one of the module's own

    def of(self, name: str, tag: int | str = "") -> str:
        return Name(self, name, tag)


class Name(str):
    """A made-up name. It compares and sorts as the text `role:name`, which no name in a spec can be."""

    __slots__ = ("base", "role", "tag")
    role: Role
    base: str
    tag: int | str  # tells apart those with one role and one base

    def __new__(cls, role: Role, base: str, tag: int | str = "") -> Name:
        name = super().__new__(cls, f"{role._value_}{tag}:{base}")
        name.role, name.base, name.tag = role, base, tag
        return name

    def __reduce__(self) -> tuple[type[Name], tuple[Role, str, int | str]]:
        return Name, (self.role, self.base, self.tag)


def role_of(name: str) -> Role | None:
    """None for a name of the spec, and for `t`."""
    return name.role if isinstance(name, Name) else None


def without(role: Role, name: str) -> str:
    """What `name` is made of, if it has this role; else `name`."""
    return name.base if isinstance(name, Name) and name.role is role else name


def plain(name: str) -> str:
    """A name without any of its roles, as a reader is shown it."""
    while isinstance(name, Name):
        name = name.base
    return name


def starred(name: str) -> str:
    return Role.STARRED.of(f"{name}*")


def unused(word: str, taken: Container[str]) -> str:
    """`word`, or else the first of `word_2`, `word_3` and so on that is free."""
    choice, count = word, 1
    while choice in taken:
        count += 1
        choice = f"{word}_{count}"
    return choice
