"""Describes the public API and the commands' flags as plain data.

`python -m tests.promises.api > tests/released/api-COMMIT.json` records them for a release.
"""

import argparse
import dataclasses
import functools
import inspect
import json

import cofield
from cofield.cli import command

_MODEL = """p d replace rescaled stationary local spectrum covariance correlation symmetric sd
ranges moments density joint_density characteristic_function family form with_form with_fields
with_dimension resembling"""
_NOISE = " with_noise with_gaussian_component"
_REGION = "mesh bounds size centre"
_MEMBERS = {
    "Model": _MODEL.replace("family", ""),
    "System": _MODEL + _NOISE + " dependence_matrix",
    "MaternSPDE": _MODEL + _NOISE + " dependence_matrix",
    "Conditional": _MODEL,
    "MultivariateMatern": _MODEL + " rho_bounds with_nearest_rho",
    "KernelConvolution": _MODEL + _NOISE,
    "SpectralRoot": _MODEL + _NOISE,
    "Link": "",
    "Match": "",
    "Moments": "",
    "PCPrior": "",
    "Interval": _REGION,
    "Rectangle": _REGION,
    "Sphere": _REGION,
    "Outline": _REGION + " project",
    "Mesh": "d coordinates nearest_node projector",
    "Field": "model mesh route sample covariance correlation variance precision warnings "
    "exact_covariance",
    "Observations": "variables p d lonlat subset reordered of_replicate",
    "Study": "replace reordered",
    "Fit": "aic study",
    "Posterior": "log_likelihood coefficients predict sample variance_weights leave_one_out scores",
    "Prediction": "mean sd median quantile density crps",
    "cache": "max_bytes nbytes clear",
}


def documented_members():
    """Names such as "Field.sample", with the fields of dataclasses left out."""
    return [
        f"{owner}.{member}" for owner, members in _MEMBERS.items() for member in members.split()
    ]


def find(name):
    """What a dotted name stands for; None for a dataclass field that has no default."""
    owner, _, member = name.rpartition(".")
    parent = functools.reduce(getattr, filter(None, [owner]), cofield)
    is_field = member in getattr(parent, "__dataclass_fields__", ())
    return getattr(parent, member, None) if is_field else getattr(parent, member)


def signature(thing):
    """Each parameter's name, kind and default; None for what cannot be called."""
    if not callable(thing) or thing is cofield.CofieldError:
        return None
    return [
        [p.name, p.kind.name, _default(p.default)]
        for p in inspect.signature(thing).parameters.values()
    ]


def flags():
    """For each command, its arguments by flag, or by position."""
    parser = command._parser()
    (commands,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    return {name: _arguments(own) for name, own in {"": parser, **commands.choices}.items()}


def _arguments(parser):
    found = {}
    for action in parser._actions:
        place = f"argument {sum(key.startswith('argument') for key in found) + 1}"
        for key in action.option_strings or [place]:
            found[key] = {
                "nargs": action.nargs,
                "default": _default(action.default),
                "const": _default(action.const),
                "required": action.required,
                "choices": action.choices and sorted(action.choices),
            }
    return found


def _default(value):
    if value is inspect.Parameter.empty:
        return "required"
    return "a function" if callable(value) else repr(value)


if __name__ == "__main__":
    names = [*cofield.__all__, *documented_members()]
    for name in cofield.__all__:
        if dataclasses.is_dataclass(owner := find(name)):
            names += [f"{name}.{field.name}" for field in dataclasses.fields(owner)]
    sections = {"names": {name: signature(find(name)) for name in names}, "flags": flags()}
    parts = [
        f' "{title}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n }"
        for title, entries in sections.items()
    ]
    print("{\n" + ",\n".join(parts) + "\n}")
