"""The labels by which a program looks things up in a result."""

import ast
import inspect

import pandas as pd

# Methods that need no argument, and give a frame or a dict.
METHODS = ("summary_frame", "to_dict")


def of_container(value):
    """As text. Row numbers are no labels."""
    if isinstance(value, dict):
        return [f"key {key}" for key in value]
    if isinstance(value, pd.Series):  # It holds data, under the data's own labels.
        return [f"name {value.name}"]
    rows = [] if pd.api.types.is_integer_dtype(value.index) else value.index
    return [
        *(f"column {column}" for column in value.columns),
        *(f"row {row}" for row in rows),
        *(f"attribute {key}" for key in value.attrs),
    ]


def is_table(found):
    return type(found).__name__.endswith("Table")


def table_keys(table):
    """Each row's, written so that it reads back."""
    names = [found.series for found in (getattr(row, "results", row) for row in table)]
    return list(dict.fromkeys(repr(plain(name)) for name in names))


def plain(name):
    if isinstance(name, tuple):
        return tuple(map(plain, name))
    return name.item() if hasattr(name, "item") else name


def labels(found):
    """Attribute -> the labels of its frame or dict; "" for the thing itself, "[]" for its keys."""
    if isinstance(found, pd.DataFrame | pd.Series):
        return {"": of_container(found)}
    parts = {}
    for name in (name for name in dir(found) if not name.startswith("_")):
        value = getattr(found, name, None)
        value = value() if name in METHODS and inspect.ismethod(value) else value
        if isinstance(value, pd.DataFrame | dict):
            parts[name] = of_container(value)
    return {**parts, "[]": table_keys(found)} if is_table(found) else parts


def lost_labels(found, recorded):
    """Those of a record that can no longer be looked up."""
    now, lost = labels(found), []
    for part, names in recorded.items():
        if part == "[]":
            lost += [name for name in names if not has_row(found, ast.literal_eval(name))]
        else:
            unlisted = [name for name in names if name not in now.get(part, ())]
            lost += [f"{part}: {name}" for name in unlisted if not is_found(found, part, name)]
    return lost


def is_found(found, part, name):
    """A row may answer to a label that its frame does not show."""
    frame, (kind, _, label) = getattr(found, part, None), name.partition(" ")
    return kind == "row" and isinstance(frame, pd.DataFrame) and has_row(frame.loc, label)


def has_row(table, key):
    try:
        table[key]
    except KeyError:
        return False
    return True
