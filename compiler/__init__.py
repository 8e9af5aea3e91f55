"""From the text of a spec to a checked model, its analysis and its code; `driver` names the stages."""
