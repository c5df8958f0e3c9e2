"""Every text that is marked for translation, in Python, the templates and the scripts."""

import ast
import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

from babel.messages import Catalog
from babel.messages.extract import extract
from jinja2 import Environment, nodes

from edge.hmi.language.catalogue import needs_translation, pieces

ROOT = Path(__file__).parents[2]
PATTERN_COUNTS = {"Text": 1, "_": 1, "plural": 2, "in_context": 2}
"""By marking function, how many literals it takes."""
_DEFINITIONS = ("edge/plant/text.py", "edge/hmi/static/text.js")


class Mark(NamedTuple):
    """One call of a marking function. An argument that is not a literal is None."""

    file: str
    line: int
    function: str
    arguments: tuple
    fields: set | None
    """None where they are not known."""

    @property
    def context(self):
        return self.arguments[0] if self.function == "in_context" else None

    @property
    def patterns(self):
        return self.arguments[1:] if self.context else self.arguments

    @property
    def mistake(self):
        if len(self.arguments) != PATTERN_COUNTS[self.function] or None in self.arguments:
            return "the pattern must be a literal"
        wanted = set().union(*map(field_names, self.patterns))
        if not all(name.isidentifier() for name in wanted):
            return "each field needs a plain name"
        if self.fields is not None and (odd := (wanted ^ self.fields) - ({"n"} & self.fields)):
            return f"the pattern and the values differ in {', '.join(sorted(odd))}"
        return None


def field_names(pattern):
    fields = [(name, spec) for _, name, spec, _ in pieces(pattern) if name is not None]
    return {name for name, _ in fields}.union(*(re.findall(r"{(\w+)}", spec) for _, spec in fields))


def sources(suffix):
    return [str(path.relative_to(ROOT)) for path in sorted((ROOT / "edge").rglob(f"*{suffix}"))]


@cache
def python_tree(file):
    return ast.parse((ROOT / file).read_text())


@cache
def template_tree(file):
    return Environment().parse((ROOT / file).read_text())


@cache
def marks():
    readers = {".py": _in_python, ".html": _in_template, ".js": _in_script}
    found = [mark for suffix, read in readers.items() for file in sources(suffix) for mark in read(file)]
    return [mark for mark in found if not (mark.file in _DEFINITIONS and mark.mistake)]


def template_catalogue():
    """What a .pot file would hold. It names files but no lines, which would change with every edit."""
    catalogue = Catalog()
    for mark in marks():
        if not mark.mistake and (mark.context or needs_translation(mark.patterns[0])):
            patterns = mark.patterns if mark.function == "plural" else mark.patterns[0]
            catalogue.add(patterns, locations=[(mark.file, None)], context=mark.context)
    return catalogue


def _in_python(file):
    if "edge.plant.text" not in (ROOT / file).read_text() and file not in _DEFINITIONS:
        return
    for call in ast.walk(python_tree(file)):
        if isinstance(call, ast.Call) and getattr(call.func, "id", None) in PATTERN_COUNTS:
            literals = tuple(a.value if isinstance(a, ast.Constant) else None for a in call.args)
            names = {keyword.arg for keyword in call.keywords}
            yield Mark(file, call.lineno, call.func.id, literals, None if None in names else names)


def _in_template(file):
    for call in template_tree(file).find_all(nodes.Call):
        if isinstance(call.node, nodes.Name) and call.node.name in PATTERN_COUNTS:
            literals = tuple(a.value if isinstance(a, nodes.Const) else None for a in call.args)
            yield Mark(file, call.lineno, call.node.name, literals, {k.key for k in call.kwargs})


def _in_script(file):
    with (ROOT / file).open("rb") as script:
        options = {"jsx": False, "parse_template_string": True}
        for line, found, _, _ in extract(
            "javascript", script, {"_": None, "plural": (1, 2)}, options=options
        ):
            is_plural = isinstance(found, tuple)
            yield Mark(file, line, "plural" if is_plural else "_", found if is_plural else (found,), None)
