"""How large a result and how long a solve may be."""

LARGEST_ARRAY = 2_000_000_000  # bytes
LARGEST_DENSE_SYSTEM = 1500  # equations; past this no n × n matrix is built
LARGEST_FACTORED = 500  # equations; past this the native stiff method builds none either
MOST_EVALUATIONS = 3_000_000  # of the right-hand side, in one solve
MOST_STEPS = 50_000  # of RK45 or BDF, which are driven from Python
NATIVE_STEPS = 10_000  # that their error sets, after which a native integrator reports back
MOST_NATIVE_STEPS = 2_000_000  # after which scipy's solvers are tried
MOST_SWITCHES = 100_000
MOST_EVENTS = 2_000_000  # in one exact stochastic replicate
MOST_FIRINGS = 100_000  # of events with a condition, and crossings, in one solve
MOST_PERIODS = 10_000_000  # counts that a line list is turned into
