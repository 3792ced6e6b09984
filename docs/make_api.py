"""Write docs/api.md from the docstrings of `lswlib.__all__`: `make api`.

Signatures are read from the source, so the page is the same with any Python and NumPy.
"""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import lswlib
from lswlib.data.span import Span

PAGE = Path(__file__).with_name("api.md")
SECTIONS = {  # by the package that a name comes from
    "Files": ["files"],
    "Detection and repair": ["fibre", "repairing", "simulator"],
    "Data types": ["data"],
    "Kafka": ["kafka", "messages"],
    "Wavelets and the classifier": ["classify", "wavelets"],
    "Errors": ["core"],
}
INTERNAL = {"Model.detector", "Model.layout"}
WIDTH = 100
HEADER = """# API reference

These are the public names of `lswlib`, besides `__version__`. `Span`, the type of every `.span`,
is not exported, and sub-packages are internal. Arrays are [time, channel], and ranges are
zero-based and half-open. `make api` writes this page from the docstrings."""


def page() -> str:
    titles = {package: title for title, packages in SECTIONS.items() for package in packages}
    sections: dict[str, list[str]] = {title: [] for title in SECTIONS}
    things = {name: getattr(lswlib, name) for name in lswlib.__all__} | {"Span": Span}
    for name, thing in things.items():
        sections[titles[thing.__module__.split(".")[1]]].append(name)
    index = [
        f"| [{title}](#{title.lower().replace(' ', '-')}) | `{'`, `'.join(names)}` |"
        for title, names in sections.items()
    ]
    parts = [HEADER, "\n".join(["| Section | Names |", "| --- | --- |", *index])]
    for title, names in sections.items():
        parts.append(f"## {title}")
        for name in names:
            parts += [f"### {name}", *_entry(name, things[name])]
    return "\n\n".join(parts) + "\n"


def _entry(name: str, thing: Any) -> Iterator[str]:
    node, _ = _source(thing)
    if isinstance(node, ast.FunctionDef):
        yield _code(_signature(name, node))
        yield from _prose(node)
        return
    bases = [base for base in thing.__mro__[1:] if base.__name__ in lswlib.__all__]
    members = _members(name, thing)
    if made_by := members.pop("__init__", None):
        outline = [_signature(f"class {name}", made_by[0], returns=False)]
    else:
        outline = [f"class {name}" + (f"({bases[0].__name__})" if bases else "")]
    outline += [f"    {line}" for each, line in members.values() if not _is_function(each)]
    yield _code("\n".join(outline))
    yield from _prose(node)
    for member, (each, _) in members.items():
        if _is_function(each):
            yield _code(_signature(f"{name}.{member}", each))
            yield from _prose(each)


def _members(name: str, kind: type) -> dict[str, tuple[Any, str]]:
    """Each public field and method, inherited ones first, with its first line of source."""
    found = {}
    for base in reversed(kind.__mro__):
        if base.__module__.startswith("lswlib."):
            node, lines = _source(base)
            for each in node.body:
                line = lines[each.lineno - 1].strip()
                if isinstance(each, ast.FunctionDef | ast.Assign | ast.AnnAssign):
                    member = each.name if _is_function(each) else re.split(r"\W", line)[0]
                    public = member in ("__init__", "_") or not member.startswith("_")
                    if public and f"{name}.{member}" not in INTERNAL:
                        found[member] = (
                            each,
                            re.sub(r"field\(default=(.+), repr=False\)", r"\1", line),
                        )
    return found


def _signature(name: str, node: ast.FunctionDef, *, returns: bool = True) -> str:
    result = ast.unparse(node.returns).strip("'") if node.returns else "None"
    if any("property" in ast.unparse(decorator) for decorator in node.decorator_list):
        return f"{name}: {result}"
    parameters = re.sub(r"^(self|cls)\b(, )?", "", ast.unparse(node.args))
    parameters = parameters.replace("=", " = ").replace("'", '"')
    ending = f") -> {result}" if returns else ")"
    if len(line := f"{name}({parameters}{ending}") <= WIDTH:
        return line
    each = re.split(r", (?=\*|\w+: )", parameters)
    return "\n".join([f"{name}(", *(f"    {parameter}," for parameter in each), ending])


def _prose(node: Any) -> Iterator[str]:
    """A docstring's paragraphs. Those set in columns keep their spaces."""
    for paragraph in filter(None, (ast.get_docstring(node) or "").split("\n\n")):
        yield f"```text\n{paragraph}\n```" if "  " in paragraph else paragraph


def _source(thing: Any) -> tuple[Any, list[str]]:
    text = textwrap.dedent(inspect.getsource(thing))
    return ast.parse(text).body[0], text.splitlines()


def _is_function(node: ast.AST) -> bool:
    return isinstance(node, ast.FunctionDef)


def _code(text: str) -> str:
    return f"```py\n{text}\n```"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
