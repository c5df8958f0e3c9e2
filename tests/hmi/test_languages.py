import json
import re

import pytest
from babel.messages import Catalog

from edge.hmi.language.catalogue import Language, language_of
from edge.hmi.language.choice import LanguageChoices, browsers_language
from edge.hmi.language.reader import reading_in
from edge.hmi.screens import filters
from edge.plant.calendar import EPOCH, Calendar
from edge.plant.text import Text, plural
from tests.hmi.rig import rigged

PORTUGUESE = {"Accept-Language": "pt-BR,pt;q=0.9,en;q=0.8"}


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with rigged(tmp_path_factory.mktemp("site")) as rig:
        rig.offer()
        yield rig


def page_language(client, path="/", **headers):
    return re.search('<html lang="(.*?)"', client.get(path, headers=headers).text)[1]


@pytest.mark.parametrize(
    ("header", "tag"),
    [
        ("pt-BR", "pt-BR"),
        ("PT-pt", "pt-BR"),
        ("de, pt;q=0.5, en;q=0.4", "pt-BR"),
        ("pt;q=0.5, en-GB", "en"),
        ("pt;q=0, de", "en"),
        ("pt;q=x, *, ,;", "en"),
        ("", "en"),
    ],
)
def test_a_browser_gets_the_language_that_it_likes_best(header, tag):
    assert browsers_language(header) == tag


@pytest.mark.parametrize(
    ("tag", "written"),
    [
        ("en", ["11\u202f228", "1\u202f234.5", "11.228", "0.500", "1.2%", "3 Feb 1970", "0 orders added"]),
        ("pt-BR", ["11.228", "1.234,5", "11,228", "0,500", "1,2%", "3 fev. 1970", "0 ordens adicionadas"]),
    ],
)
def test_numbers_and_dates_are_written_as_the_reader_writes_them(tag, written):
    day = filters.TimeFormatter(Calendar(), 10**6).day(33 * 1440)
    with reading_in(language := language_of(tag)):
        numbers = filters.kg(11228), filters.tonnes(1234.5), filters.exact(11.228), filters.grade(0.5)
        texts = map(language.translate, (day, plural("{n} order added", "{n} orders added", n=0)))
        assert [*numbers, filters.chance(0.012), *texts] == written


def test_a_text_with_a_part_that_the_catalogue_lacks_stays_english_as_a_whole():
    catalogue = Catalog("pt_BR")
    catalogue.add("{tonnes:.1f} t is left: {why}", "restam {tonnes:.1f} t: {why}")
    catalogue.add("guessed", "palpite", flags=["fuzzy"])
    catalogue.add("of {other}", "de {outro}")
    catalogue.obsolete["old"] = catalogue.add("reworded {at:%b}", "reescrito {at:%b}")
    catalogue.delete("reworded {at:%b}")
    language = Language("pt-BR", catalogue)

    def left(why):
        return language.translate(Text("{tonnes:.1f} t is left: {why}", tonnes=2.5, why=why))

    assert left("1.5 {as typed}") == "restam 2,5 t: 1.5 {as typed}"
    assert left(Text("reworded {at:%b}", at=EPOCH)) == "restam 2,5 t: reescrito jan."
    for why in (Text("unknown"), Text("guessed"), Text("of {other}", other="S1")):
        assert left(why) == f"2.5 t is left: {why}"


@pytest.mark.slow
def test_a_users_choice_goes_before_the_browsers_and_follows_the_user(rig):
    vera, elsewhere, otto = rig.logged_in("vera"), rig.logged_in("vera"), rig.logged_in("otto")
    assert (page_language(vera), page_language(vera, **PORTUGUESE)) == ("en", "pt-BR")
    assert vera.post("/language/xx").status_code == 404
    assert vera.post("/language/pt-BR", headers={"Origin": "http://other.test"}).status_code == 403
    vera.post("/language/pt-BR").raise_for_status()
    assert [page_language(client) for client in (vera, elsewhere, otto)] == ["pt-BR", "pt-BR", "en"]
    assert LanguageChoices(rig.site.state_dir).of("vera") == "pt-BR"
    vera.post("/language/en").raise_for_status()
    assert page_language(vera, **PORTUGUESE) == "en"


@pytest.mark.slow
def test_a_choice_before_logging_in_holds_for_that_browser(rig):
    browser = rig.client()
    browser.post("/language/pt-BR").raise_for_status()
    assert "Nome ou senha incorretos." in browser.post("/login", data={"name": "x", "password": "y"}).text
    assert page_language(rig.client(), "/login") == "en"


@pytest.mark.parametrize("content", ["{", '{"format": 2, "languages": {}}'])
def test_a_file_of_choices_that_cannot_be_read_is_left_as_it_is(tmp_path, content):
    (path := tmp_path / "languages.json").write_text(content)
    (choices := LanguageChoices(tmp_path)).choose("otto", "pt-BR")
    assert (choices.of("otto"), path.read_text()) == ("pt-BR", content)


@pytest.mark.slow
def test_programs_and_csv_files_get_english_and_a_page_gets_its_own_language(rig):
    client = rig.logged_in("enid")
    client.post("/language/pt-BR").raise_for_status()
    client.headers.update(PORTUGUESE)
    order = {"orders": [{"id": "X", "material": "M0", "tonnes": 0, "due": "2030-01-01T00:00"}]}
    for headers, error, cause in (
        ({}, "Offer 99 no longer stands", "must be greater than or equal to 0.001"),
        ({"X-Language": "pt-BR"}, "A proposta 99 não vale mais", "deve ser maior ou igual a 0,001"),
    ):
        assert client.post("/api/v1/offers/99/acknowledge", headers=headers).json()["error"] == error
        (problem,) = client.post("/api/v1/orders", json=order, headers=headers).json()["problems"]
        assert problem["cause"] == cause
    assert "Offer 99 no longer stands" in client.get("/api/v1/events").text
    report = f"/reports/{rig.view.now_min:.0f}"
    assert client.get(f"{report}.csv").text == rig.logged_in("otto").get(f"{report}.csv").text
    assert "Relatório de turno" in client.get(f"{report}.html").text


@pytest.mark.slow
def test_the_history_is_read_in_either_language_and_users_words_stay_as_typed(rig):
    typed = "Held {order} <b>1.5</b> & 11,228"
    order = {"id": "Overview", "material": "M0", "tonnes": 12.5, "due": "2030-01-02T03:04"}
    client = rig.logged_in("otto")
    client.post("/api/v1/orders", json={"orders": [order]}).raise_for_status()
    client.post("/api/v1/orders/hold", json={"id": "Overview", "reason": typed}).raise_for_status()
    shown = "Held {order} &lt;b&gt;1.5&lt;/b&gt; &amp; 11,228"
    for tag, held, added in (
        ("pt-BR", "Suspensa", "12,5 t de M0, prazo 02/01/2030 03:04"),
        ("en", "Held", "12.5 t of M0, due 2030-01-02 03:04"),
    ):
        response = client.get("/live/screen/history?show=events&find=Overview", headers={"X-Language": tag})
        html = json.loads(response.text)["parts"]["history"]["html"]
        assert f"{held}. {shown}" in html
        assert added in html
        assert ">Overview<" in html
