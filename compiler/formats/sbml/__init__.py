"""A model as SBML: `writing.sbml_text`."""
