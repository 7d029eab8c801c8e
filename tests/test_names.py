"""One name, one thing."""

import ast
import pkgutil
from collections import Counter
from importlib import import_module
from pathlib import Path

import sm_normality
import sm_normality as smn
from sm_normality._notes import Kind, Note
from sm_normality._storage import restore

SOURCES = {file: file.read_text("utf-8") for file in Path(smn.__file__).parent.rglob("*.py")}


def test_no_two_classes_share_a_name():
    """Pickles find a class by its name alone, so this also keeps them apart."""
    nodes = (node for text in SOURCES.values() for node in ast.parse(text).body)
    counts = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert len(counts) > 100
    assert [name for name, count in counts.items() if count > 1] == []


def kinds_of_note():
    modules = pkgutil.walk_packages(sm_normality.__path__, "sm_normality.")
    values = [value for each in modules for value in vars(import_module(each.name)).values()]
    values += [vars(value).get("note") for value in values if isinstance(value, type)]
    values += [item for value in values if isinstance(value, dict) for item in value.values()]
    values = [value.kind if isinstance(value, Note) else value for value in values]
    return [value for value in values if isinstance(value, Kind)]


def test_each_kind_of_note_has_a_name_of_its_own():
    words = {}
    for kind in kinds_of_note():
        assert kind.name.isidentifier()
        assert words.setdefault(kind.name, kind.template) == kind.template, kind.name
    assert len(words) > 170


def test_a_note_that_was_stored_with_only_its_words_gets_its_name():
    for kind in (
        kind for kind in kinds_of_note() if kind.name in ("is_time", "chain", "held_replicates")
    ):
        assert restore("Kind", 3, {"template": kind.template}) == kind
    assert restore("Kind", 3, {"template": "One."}) != restore("Kind", 3, {"template": "Two."})


def test_a_kind_of_note_stays_the_same_in_other_words():
    assert Kind("gaps", "There are gaps.") in {Kind("gaps", "Some values are missing.")}
