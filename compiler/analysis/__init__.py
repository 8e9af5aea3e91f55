"""Questions that are answered by compiling and running: R0, equilibria and claims."""
