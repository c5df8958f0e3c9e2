"""Words in the source that look meant for an operator, and are not marked for translation."""

import ast
import re
from fnmatch import fnmatch
from functools import cache
from html.parser import HTMLParser

from jinja2 import nodes

from tests.translation.extraction import PATTERN_COUNTS, ROOT, python_tree, sources, template_tree

UNITS = {"t", "kg", "h", "min", "d", "s", "L", "CSV", "MB", "furnace", "edge"}
SPOKEN_ATTRIBUTES = {"title", "aria-label", "placeholder", "alt", "data-else"}

_FOR_OPERATORS = (
    "edge/control/*",
    "edge/hmi/*",
    "edge/service/*",
    "edge/files/orders/*",
    "edge/files/samples/*",
    "edge/files/table/*",
    "edge/files/charge_fields.py",
    "edge/files/moment.py",
    "edge/planning/blend/*",
    "edge/plant/*",
    "edge/plc/*",
)
_NOT_SHOWN = {
    "Only the command line, its files or systemd show it": (
        "edge/hmi/report/templates/rehearsal.html:*",
        "edge/hmi/server.py:*",
        "edge/hmi/access/passwords.py:*",
        "edge/hmi/access/accounts.py:check_name|read_accounts|editing",
        "edge/service/status_line.py:*",
        "edge/plant/rules.py:_title|_senseless|_unaccounted|_stopped|blend|fill",
        "edge/plc/diagnostics.py:*",
        "edge/plc/plausibility.py:*",
        "edge/plc/export/*:*",
        "edge/plc/tagmap/*:*",
        "edge/plc/opcua/listing.py:*",
        "edge/plc/opcua/certificates.py:*",
        "edge/plc/*:inspect|info_findings",
        "edge/plc/opcua/security.py:_MAKE|load_*|_secret|_own_certificate|_key|_password",
        "edge/service/notify.py:*",
    ),
    "Only programs read it": (
        "edge/hmi/api/monitoring.py:*",
        "edge/hmi/api/queries.py:*",
        "edge/hmi/api/past.py:*",
        "edge/hmi/api/sample_bodies.py:_BELOW",
        "edge/hmi/errors.py:_problems",
        "edge/hmi/access/middleware.py:_HEADERS",
        "edge/hmi/report/shift_csv.py:*",
    ),
    "Only the log shows it": (
        "edge/plc/s7/wire.py:*",
        "edge/plc/opcua/services.py:*",
    ),
    "These are words that a reader of tables looks for": (
        "edge/files/orders/heading_names.py:*",
        "edge/files/orders/context.py:BOUND",
        "edge/files/samples/analytes.py:_NAMES",
        "edge/files/samples/columns.py:_FIELDS",
        "edge/files/table/date_names.py:*",
        "edge/files/table/numbers.py:_BY_MASS",
        "edge/files/table/vocabulary.py:*",
    ),
}
"""By the reason: a file, and after the colon those of its functions and constants that are meant."""
_NAMES_AND_KEYS = {
    *(
        "count {}",
        "last reading",
        "was not read",
        " the batch so far",
        "column {}",
        "csrf {}",
        "DB{} up to byte {}",
    ),
    *(
        "alarm {} {} {}",
        "offer {} {}",
        "approval {}",
        "site file",
        "what if",
        "watched folder",
        "The journal",
        "The controller",
    ),
}
_DETAILS_FOR_THE_LOG = {
    *("no answer within timeout_s", "it refused the secure channel", "it refused the channel"),
    "an item has another length than was asked for",
}
_SENTENCE = re.compile(
    r"(?<![\w./-])[A-Za-z']{2,}[,:;.]? [a-z']{2,}(?![\w=-])|(?:^|} )[A-Za-z]{3,}(?: {|\.?$)"
)
_SQL_OR_HTML = re.compile(r"\b(SELECT|INTO|AND|ORDER BY)\b| \?|<\w")


def unmarked():
    """Each as its place and its text."""
    for file in sources(".py"):
        if any(fnmatch(file, pattern) for pattern in _FOR_OPERATORS) and not _is_exempt(file):
            yield from in_python(file, python_tree(file))
    for file in sources(".html"):
        if not _is_exempt(file):
            yield from in_template(file, template_tree(file))
    for file in sources(".js"):
        yield from in_script(file, (ROOT / file).read_text())


@cache
def _exemptions(file):
    entries = (entry.partition(":") for entries in _NOT_SHOWN.values() for entry in entries)
    return [name for path, _, names in entries if fnmatch(file, path) for name in names.split("|")]


def _is_exempt(file, name=""):
    """Without a name: the whole file."""
    return any(fnmatch(name, pattern) for pattern in _exemptions(file))


def in_python(file, node):
    name = getattr(node, "name", None) or getattr(getattr(node, "targets", [None])[0], "id", None)
    if isinstance(name, str) and _is_exempt(file, name):
        return
    match node:
        case ast.Name() | ast.Import() | ast.ImportFrom() | ast.arg():
            return
        case ast.Expr(ast.Constant()) | ast.Assert() | ast.Compare() | ast.keyword("description"):
            return
        case ast.Call(ast.Name("any_of") | ast.Attribute(ast.Name("log" | "re"))):
            return
        case ast.Call(ast.Name(function), _, keywords) if function in PATTERN_COUNTS:
            children = keywords
        case (
            ast.Attribute(ast.Call(ast.Name(function)))
            | ast.FormattedValue(ast.Call(ast.Name(function)))
            | ast.BinOp(ast.Call(ast.Name(function)))
        ) if function in PATTERN_COUNTS:
            yield f"{file}:{node.lineno}", f"the string that is made from {function}(...)"
            return
        case ast.Constant(str()) | ast.JoinedStr():
            text = "".join(
                p.value if isinstance(p, ast.Constant) else "{}" for p in getattr(node, "values", [node])
            )
            if (
                " " in text
                and text not in _NAMES_AND_KEYS | _DETAILS_FOR_THE_LOG
                and _SENTENCE.search(text)
                and not _SQL_OR_HTML.search(text)
            ):
                yield f"{file}:{node.lineno}", text
            children = getattr(node, "values", ())
            children = [child for child in children if not isinstance(child, ast.Constant)]
        case _:
            children = ast.iter_child_nodes(node)
    for child in children:
        yield from in_python(file, child)


class ReadableText(HTMLParser):
    """What a person reads on a page, or hears from a screen reader."""

    def __init__(self, html):
        super().__init__()
        self.found, self._open = [], ""
        self.feed(html)
        self.close()

    def handle_starttag(self, tag, attributes):
        self._open = (
            ""
            if tag in ("br", "input")
            else "other language"
            if tag == "button" and "lang" in dict(attributes)
            else tag
        )
        self.found += [value for name, value in attributes if name in SPOKEN_ATTRIBUTES and value]
        for name, value in attributes:
            if name == "data-form":
                self.found += ReadableText(value).found

    def handle_endtag(self, tag):
        self._open = ""

    def handle_data(self, text):
        if self._open not in ("style", "script", "pre", "other language") and text.strip():
            self.found.append(" ".join(text.split()))


def words_in(text):
    return set(re.findall("[A-Za-z]+", text)) - UNITS


def in_template(file, tree):
    outputs = tree.find_all(nodes.Output)
    html = "".join(p.data if isinstance(p, nodes.TemplateData) else " " for o in outputs for p in o.nodes)
    html = html.replace('data-form="', ">")  # A template may put HTML in that attribute.
    yield from ((file, text) for text in ReadableText(html).found if words_in(text))
    calls = (call for call in tree.find_all(nodes.Call) if getattr(call.node, "name", "") in PATTERN_COUNTS)
    marked = {id(argument) for call in calls for argument in call.args}
    for literal in tree.find_all(nodes.Const):
        if (
            id(literal) not in marked
            and re.match(r"\W*[A-Z][a-z]", str(literal.value))
            and isinstance(literal.value, str)
        ):
            yield f"{file}:{literal.lineno}", literal.value


def in_script(file, source):
    for number, line in enumerate(source.splitlines(), 1):
        line = re.sub(r"""^\s*//.*|\b(_|plural)\((\s*("[^"]*"|'[^']*'),?)+""", "", line)
        for found in re.finditer(r"""(["'`])((?:(?!\1).)*)\1""", line):
            if re.search(r"(^|\s)[A-Z][a-z]+( [a-z]|…|\.$)", found[2]):
                yield f"{file}:{number}", found[2]
