"""The examples of the manual run, in their quick form, and so do those in docstrings."""

import doctest
import importlib
import runpy
import sys

import pytest

import vanhove as vh
from support import ROOT, reference

FOLDER = ROOT / "docs/examples"
EXAMPLES = sorted(path.name for path in FOLDER.glob("[a-z]*.py"))


@pytest.mark.parametrize("name", EXAMPLES)
def test_example(name, tmp_path, monkeypatch, capsys):
    arguments = [name, "--quick", "--out", str(tmp_path)]
    if ".data" in (FOLDER / name).read_text():
        arguments += ["--data", str(reference(""))]
    monkeypatch.setattr(sys, "argv", arguments)
    monkeypatch.syspath_prepend(FOLDER)
    runpy.run_path(str(FOLDER / name), run_name="__main__")
    assert capsys.readouterr().out or any(tmp_path.iterdir())


def test_docstrings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    public = [
        getattr(module, name) for module in (vh, vh.fit, vh.models) for name in module.__all__
    ]
    homes = sorted({thing.__module__ for thing in public if callable(thing)})
    outcomes = [doctest.testmod(importlib.import_module(home)) for home in homes]
    assert sum(outcome.attempted for outcome in outcomes) > 10
    assert not any(outcome.failed for outcome in outcomes)
