"""SBML in and out: `importing.spec_text` and `writing.sbml_text`."""
