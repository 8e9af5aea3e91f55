"""SBML as a spec: `importing.spec_text`."""
