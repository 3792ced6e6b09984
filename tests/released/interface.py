"""The public names and commands as plain facts, so that two releases can be compared.

Each thing that a program can refer to has a list of facts. A later release may add things and
facts, but may drop none, and may not require what was not required.
"""

import inspect
from dataclasses import fields, is_dataclass
from enum import Enum

import click

import lswlib
from tests.released import FROZEN, released_model, well
from workers.cli import main

REQUIRED = "required"
_PROTOCOLS = {"__enter__", "__exit__", "__iter__", "__len__"}
_TAKES_INTERNAL_TYPES = ("lswlib.Model()", "lswlib.Model.detector", "lswlib.Model.layout")


def describe():
    found = dict(_command("stripewatch", main))
    for name, thing in _public().items():
        found |= dict(_class(name, thing) if inspect.isclass(thing) else _callable(name, thing))
    return {
        name: facts for name, facts in found.items() if not name.startswith(_TAKES_INTERNAL_TYPES)
    }


def breaks(before, now):
    """What would stop a program that was written against `before`."""
    found = [f"{name} is gone" for name in before if name not in now]
    for name, facts in now.items():
        old = before.get(name, [])
        found += [f"{name} lost: {fact}" for fact in old if fact not in (*facts, REQUIRED)]
        if REQUIRED in facts and REQUIRED not in old and name.rpartition(" ")[0] in before:
            found.append(f"{name} is now required")
    return found


def json_keys(document, path=""):
    """The path of every value in a JSON document."""
    if isinstance(document, list):
        return {key for item in document for key in json_keys(item, f"{path}[]")}
    if isinstance(document, dict):
        return {key for name, item in document.items() for key in json_keys(item, f"{path}.{name}")}
    return {path}


def _public():
    """`lswlib.__all__`, and the types that it returns but the release did not export."""
    recording = well.quiet(8)
    [unknown] = released_model().detect(recording).unknown[-1:]
    classifier = lswlib.CoherenceClassifier.load(FROZEN / "classifier-stream-v1.msgpack")
    exported = {name: getattr(lswlib, name) for name in lswlib.__all__}
    return {f"lswlib.{name}": thing for name, thing in exported.items() if callable(thing)} | {
        "Recording.span": type(recording.span),
        "Detection.unknown[]": type(unknown),
        "Detection.unknown[].reason": type(unknown.reason),
        "CoherenceClassifier.report": type(classifier.report),
        "Connection.topics": type(lswlib.Connection().topics),
    }


def _class(name, kind):
    bases = [base for base in kind.__mro__[1:-1] if _is_public(base)]
    yield name, [f"is a {base.__name__}" for base in bases]
    if issubclass(kind, Enum):
        yield from ((f"{name}.{member.name}", [f"is {member.value!r}"]) for member in kind)
        return
    if issubclass(kind, Exception):
        return
    if name.startswith("lswlib."):
        yield from _callable(name, kind)
    members = {*dir(kind), *(field.name for field in (fields(kind) if is_dataclass(kind) else ()))}
    for member in sorted(members):
        if member in _PROTOCOLS or not member.startswith("_"):
            value = getattr(kind, member, None)
            if (inspect.isfunction(value) or inspect.ismethod(value)) and member not in _PROTOCOLS:
                yield from _callable(f"{name}.{member}", value)
            else:
                yield f"{name}.{member}", []


def _is_public(kind):
    return kind.__module__ == "builtins" or kind.__name__ in lswlib.__all__


def _callable(name, function):
    yield f"{name}()", []
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, p in enumerate(parameters):
        if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            yield f"{name}() {'*' if p.kind is p.VAR_POSITIONAL else '**'}", []
            continue
        facts = [REQUIRED if p.default is p.empty else f"default {p.default!r}"]
        facts += [f"at {position}"] * (p.kind is not p.KEYWORD_ONLY)
        facts += ["by name"] * (p.kind is not p.POSITIONAL_ONLY)
        yield f"{name}() {p.name}", facts


def _command(name, command):
    yield name, []
    context = click.Context(command)
    arguments = [p for p in command.params if isinstance(p, click.Argument)]
    for position, argument in enumerate(arguments):
        yield f"{name} <{position}>", _parameter(argument)
    for option in command.params:
        if isinstance(option, click.Option):
            for flag in (*option.opts, *option.secondary_opts):
                yield (
                    f"{name} {flag}",
                    ["switch" if option.is_flag else "value", *_parameter(option)],
                )
    if isinstance(command, click.Group):
        for child in command.list_commands(context):
            yield from _command(f"{name} {child}", command.get_command(context, child))


def _parameter(parameter):
    variables = [parameter.envvar] if isinstance(parameter.envvar, str) else parameter.envvar or []
    facts = [f"reads {variable}" for variable in variables]
    facts += [f"accepts {choice}" for choice in getattr(parameter.type, "choices", ())]
    facts += [REQUIRED] * parameter.required
    facts += ["repeats"] * (parameter.multiple or parameter.nargs == -1)
    if isinstance(parameter.default, str | int | float) and parameter.default is not False:
        facts.append(f"default {parameter.default}")
    return facts
