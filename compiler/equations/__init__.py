"""A model as equations in index notation: their derivatives, their discontinuities and the infection in them."""
