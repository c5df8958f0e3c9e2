import pytest

from edge.control.records.book import Changes, Event
from edge.control.records.retained import CheckCause, RetainedState, SiloCheck
from edge.files.plant_fields import MAX_MATERIALS
from edge.journal.history import History
from edge.journal.journal import Journal
from edge.journal.texts import with_wording
from edge.plant.text import Text, either, stored


def test_texts_come_back_with_their_parts_and_users_words_as_plain_strings(tmp_path):
    text = Text("{silo} lost {tonnes:.1f} t: {why}", silo="S1", tonnes=2.25, why=Text("no step"))
    typed = '{"text": "a", "wording": ["a", {}]}'
    checks = {"S1": SiloCheck(CheckCause.CHANGED, text)}
    retained = RetainedState(out_of_use={"S2": typed}, silo_checks=checks)
    journal = Journal(tmp_path)
    journal.open()
    journal.append(Changes(retained=retained, events=(Event("a", text, 0, 0), Event("b", typed, 1, 1))))
    found = journal.open().retained
    journal.close()
    first, second = History(tmp_path).events_between(0, 2)
    assert found == retained
    assert stored(found.silo_checks["S1"].text) == stored(first.text) == stored(text)
    assert type(found.out_of_use["S2"]) is type(second.text) is str


@pytest.mark.parametrize("wording", [None, "", "[", "7", '["{a}", {}]', '["2 t", {}]', '["1 t", 3]'])
def test_a_wording_that_does_not_give_the_stored_english_is_dropped(wording):
    assert (type(text := with_wording("1 t", wording)), text) == (str, "1 t")


def test_a_text_that_names_every_material_of_the_largest_plant_can_be_stored(tmp_path):
    names = [f"M{n}" for n in range(MAX_MATERIALS)]
    journal = Journal(tmp_path)
    journal.open()
    journal.append(Changes(retained=RetainedState(out_of_use={"S1": either(names)})))
    found = journal.open().retained.out_of_use["S1"]
    journal.close()
    assert (found, type(found)) == (" or ".join(names), Text)
