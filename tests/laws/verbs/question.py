"""A model, and how it is put to epispec."""

import contextlib
import json
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path

from hypothesis import currently_in_test_context, note

import epispec

from ..generator.description import Quantity, Spec
from ..generator.writing import Writer, yaml_text
from ..truth.runs import rows_until


@dataclass(frozen=True)
class Question:
    spec: Spec  # what the file says
    meant: Spec  # the model that results, which is all that the truth sees
    variant: dict = field(default_factory=dict)  # parameters of a second spec, which extends the first
    saved: dict = field(default_factory=dict)  # those of a saved fit
    scenarios: tuple = ()
    settings: tuple = ()  # pairs, as given to `parameters` or `--set`
    days: float = 40
    every: float = 4
    options: dict = field(default_factory=dict)  # further arguments of the call, such as `backend`

    def _repr_pretty_(self, printer, cycle):
        printer.text("Question(as shown below)")

    @classmethod
    def about(cls, spec, meant=None, **details):
        return cls(spec, meant or spec, **details)

    @property
    def rows(self):
        if self.spec.is_dated:
            return {"until": f"{self.days} days", "every": f"{self.every} days"}
        return {"until": self.days * self.meant.day, "every": self.every * self.meant.day}

    @property
    def times(self):
        return rows_until(self.days * self.meant.day, self.every * self.meant.day)

    @property
    def keywords(self):
        assert len(dict(self.settings)) == len(self.settings), "only a command line can repeat a setting"
        return {"parameters": dict(self.settings), "scenario": "+".join(self.scenarios) or None} | self.options

    @property
    def declared(self):
        """Each quantity as the last layer to declare it anew has it."""
        declared = self.spec.quantities | self.variant
        for scenario in self.scenarios:
            settings = self.spec.scenarios[scenario].items()
            declared |= {target.partition("[")[0]: new for target, new in settings if isinstance(new, Quantity)}
        return declared

    def but(self, **changes):
        return replace(self, **changes)

    @contextlib.contextmanager
    def posed(self, keys=(), files=()):
        """Writes it all in a folder of its own, and gives the path of the spec. `keys` are added to that spec."""
        writer = Writer(self.spec)
        documents = {"model.yaml": writer.document() | dict(keys)}
        if self.variant:
            variant = {"extends": "base.yaml", "parameters": writer.declared(self.variant)} | dict(keys)
            documents = {"base.yaml": {k: v for k, v in documents["model.yaml"].items() if k not in keys}}
            documents["model.yaml"] = variant
        texts = {name: yaml_text(document) for name, document in documents.items()} | writer.files | dict(files)
        if self.saved:
            fit = {"format": "epispec fit", "version": 1, "model": "model", "scenario": None, "parameters": self.saved}
            texts["fit.json"] = json.dumps(fit)
        with tempfile.TemporaryDirectory() as folder:
            for name, text in texts.items():
                Path(folder, name).write_text(text, encoding="utf-8")
            if currently_in_test_context():
                call = f"scenarios={self.scenarios} settings={self.settings} {self.rows} {self.options}"
                note("\n".join([*[f"# {name}\n{text}" for name, text in texts.items()], call]))
            yield Path(folder, "model.yaml")

    def model(self, path):
        model = epispec.load(path)
        return model.with_fit(path.with_name("fit.json")) if self.saved else model
