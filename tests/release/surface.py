"""The public names of the package, and how each is called."""

import dataclasses
import inspect

import pandas as pd
from statsmodels.regression.linear_model import OLSResults

import sm_normality as smn
from tests.samples import noise

MODULES = {"smn": smn, "sklearn": smn.sklearn, "simulation": smn.simulation}
PROTOCOLS = ("__call__", "__contains__", "__float__", "__getitem__", "__iter__", "__len__")


def parameters(function):
    """[name, kind, default] of each public parameter; the default is None if there is none."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
        if not p.name.startswith("_")
    ]


def members(cls):
    """The package's own public attributes of a class, with the parameters of its methods."""
    found = {}
    for owner in reversed(cls.__mro__):
        if not owner.__module__.startswith("sm_normality"):
            continue
        fields = dataclasses.fields(owner) if dataclasses.is_dataclass(owner) else ()
        for name in [*(field.name for field in fields), *vars(owner)]:
            if name in PROTOCOLS or not (name.startswith("_") or name.startswith("set_")):
                value = getattr(cls, name, None)
                found[name] = parameters(value) if inspect.isfunction(value) else None
    return found


def public_objects():
    return {
        f"{label}.{name}": getattr(module, name)
        for label, module in MODULES.items()
        for name in module.__all__
    }


def surface():
    """Dotted name -> its parameters, or None for what is not called."""
    found = {}
    for name, value in {**public_objects(), "accessor": pd.Series.normality}.items():
        is_warning = isinstance(value, type) and issubclass(value, Warning)
        found[name] = None if is_warning else parameters(value)
        if isinstance(value, type):
            found.update({f"{name}.{key}": call for key, call in members(value).items()})
    # Users get this class from a result, and never by its name.
    joint_sieve = smn.joint_normality_test(noise((30, 2)), "mardia_sieve", reps=19).sieve
    found.update({f"joint sieve.{key}": call for key, call in members(type(joint_sieve)).items()})
    for name in ("test_normality", "diagnose"):
        found[f"fit.{name}"] = parameters(getattr(OLSResults, name))
    return found
