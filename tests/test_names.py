"""One name, one thing."""

import ast
from collections import Counter
from pathlib import Path

import sm_normality as smn

SOURCES = {file: file.read_text("utf-8") for file in Path(smn.__file__).parent.rglob("*.py")}


def test_no_two_classes_share_a_name():
    """Pickles find a class by its name alone, so this also keeps them apart."""
    nodes = (node for text in SOURCES.values() for node in ast.parse(text).body)
    counts = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert len(counts) > 100
    assert [name for name, count in counts.items() if count > 1] == []
