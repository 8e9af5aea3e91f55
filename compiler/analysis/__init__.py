"""What follows from a model: its equations, their derivatives, R0, equilibria and the verdicts on claims."""
