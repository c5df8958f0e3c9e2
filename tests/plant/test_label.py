from hypothesis import given
from hypothesis import strategies as st

from edge.plant.label import plc_label


def test_an_id_that_fits_is_kept():
    assert plc_label("Fundição 7/<b>") == "Fundição 7/<b>"


@given(st.text(min_size=1))
def test_any_id_fits_a_latin_1_string_of_32(order_id):
    label = plc_label(order_id)
    assert len(label.encode("latin-1")) <= 32
    assert label.isprintable()


def test_ids_that_would_look_alike_stay_apart():
    ids = ["鉱石一", "鉱石二", "x" * 40 + "1", "x" * 40 + "2"]
    assert len(set(map(plc_label, ids))) == 4
