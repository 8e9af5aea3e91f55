"""One module for each bundled spec, written by `epispec build`."""
