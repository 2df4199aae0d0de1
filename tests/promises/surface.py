"""All that a program can rely on, as plain data.

`python surface.py CHECKOUT`, in an environment with a release installed, prints that release's.
"""

import inspect
import json
import re
import sys
from importlib import import_module
from pathlib import Path

import pydantic

import pysupereasy as pse
from pysupereasy.cli import cli

OTHER_NAMES = {
    "pysupereasy.single_momentum": "interpolated_F interpolated_G F_to_G exact_F exact_G",
    "pysupereasy.validation": "Check Report Section validate validate_model",
    "pysupereasy.gadget_patch": "Changes patch",
    "pysupereasy.importers": "import_model",
    "pysupereasy.cli": "main",
}


def arguments(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def describe(thing):
    """The arguments of a function, or of a class and each of its public members."""
    if not inspect.isclass(thing):
        return {"()": arguments(thing)}
    if issubclass(thing, Exception):
        return {base.__name__: [] for base in thing.__mro__}
    if issubclass(thing, pydantic.BaseModel):
        keys = [
            [name, "KEYWORD_ONLY", None if field.is_required() else "optional"]
            for name, field in thing.model_fields.items()
        ]
        return {"()": keys, "replace": arguments(thing.replace)}
    members = {name: getattr(thing, name) for name in dir(thing) if not name.startswith("_")}
    return {"()": arguments(thing)} | {
        name: arguments(member) if inspect.isroutine(member) and callable(member) else []
        for name, member in members.items()
    }


def commands():
    return {
        name: {
            flag: each.required
            for each in command.params
            for flag in [*each.opts, *each.secondary_opts]
        }
        for name, command in cli.commands.items()
    }


def c_declarations(checkout):
    text = (checkout / "c_module/include/supereasy.h").read_text()
    text = text[text.index("/* BEGIN DECLARATIONS */") : text.index("/* END DECLARATIONS */")]
    text = re.sub(r"(?ms)/\*.*?\*/|^#.*?$", "", text)
    return [" ".join(each.split()) for each in re.findall(r"(?:[^;{]|\{[^}]*\})+;", text)]


def modules(checkout):
    paths = sorted((checkout / "pysupereasy").rglob("[!_]*.py"))
    return [".".join(path.relative_to(checkout).with_suffix("").parts) for path in paths]


def surface(checkout):
    things = {name: getattr(pse, name) for name in pse.__all__}
    paths = [f"{x.__module__}:{name}" for name, x in things.items() if not inspect.ismodule(x)]
    paths += [f"{home}:{name}" for home, names in OTHER_NAMES.items() for name in names.split()]
    return {
        "top_level": pse.__all__,
        "names": {path: describe(find(path)) for path in paths},
        "commands": commands(),
        "modules": modules(checkout),
        "c": c_declarations(checkout),
    }


def find(path):
    module, name = path.split(":")
    return getattr(import_module(module), name)


if __name__ == "__main__":
    parts = [
        f"{json.dumps(key)}: " + re.sub(r'(\}|;"|\.\w+"), ', r"\1,\n", json.dumps(value))
        for key, value in surface(Path(sys.argv[1])).items()
    ]
    print("{" + ",\n".join(parts) + "}")
