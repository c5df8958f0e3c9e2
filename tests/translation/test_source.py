"""Every text in the source is marked, and every catalogue has it. `make catalogues` lists what is not."""

import ast

import pytest
from babel.messages import Message
from jinja2 import Environment

from tests.translation import catalogues, unmarked
from tests.translation.extraction import Mark, marks


def test_every_marked_text_is_a_literal_whose_fields_are_given():
    assert [(mark.file, mark.line, mark.mistake) for mark in marks() if mark.mistake] == []


def test_no_text_for_operators_is_left_unmarked():
    assert list(unmarked.unmarked()) == []


@pytest.mark.parametrize("path", catalogues.paths(), ids=lambda path: path.stem)
def test_the_catalogue_translates_every_text(path):
    catalogue = catalogues.updated(path)
    assert len(catalogue) > 1000
    assert catalogues.problems(catalogue) == []
    # The pages' scripts get the entries that name a script as their place.
    assert _for_scripts(catalogues.read(path)) == _for_scripts(catalogue)


def _for_scripts(catalogue):
    return {entry.id for entry in catalogue if any(file.endswith(".js") for file, _ in entry.locations)}


@pytest.mark.parametrize(
    ("english", "translation"),
    [
        ("{silo} is full", ""),
        ("{silo} is full", "Está cheio"),
        ("{silo} is full", "{nome} está cheio"),
        ("{silo} is full", "{silo está cheio"),
        ("{silo} is full", "{silo} está cheio {n}"),
        ("{tonnes:.3f} t left", "Restam {tonnes:.0f} t"),
        ("<b>Late</b>", "Atrasada"),
        ("Late", "<script>Atrasada"),
        ("Late", '"Atrasada"'),
        (("{n} order", "{n} orders"), ("{n} ordem", "")),
        (("{n} order", "{n} orders"), ("uma ordem", "ordens")),
    ],
)
def test_a_missing_or_wrong_translation_is_found(english, translation):
    assert catalogues.mistake(Message(english, translation, [("page.html", None)]))


@pytest.mark.parametrize(
    ("pattern", "fields"), [(None, set()), ("{a}", set()), ("a", {"a"}), ("{a.b}", {"a"})]
)
def test_a_wrong_mark_is_found(pattern, fields):
    assert Mark("a.py", 1, "Text", (pattern,), fields).mistake


@pytest.mark.parametrize(
    "source",
    [
        'raise Refused("It has ended")',
        'why = f"{silo} is empty"',
        'f"Line {n}"',
        'Text("Late") + "."',
        'Text("a b").upper()',
    ],
)
def test_unmarked_python_is_found(source):
    assert list(unmarked.in_python("a.py", ast.parse(source)))


@pytest.mark.parametrize("source", ["<p>Late</p>", '<i title="late"></i>', '{{ button("Hold") }}'])
def test_an_unmarked_template_is_found(source):
    assert list(unmarked.in_template("a.html", Environment().parse(source)))


def test_an_unmarked_script_is_found():
    source = 'show(_("It is done."));\nshow(`It is ${state}.`);'
    assert list(unmarked.in_script("a.js", source)) == [("a.js:2", "It is ${state}.")]
