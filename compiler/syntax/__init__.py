"""Reading: YAML with positions, the grammar of expressions, and the expression tree."""
