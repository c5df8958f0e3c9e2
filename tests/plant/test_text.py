import json
import pickle
from datetime import UTC, datetime
from math import inf

import numpy as np
import pytest

from edge.plant.text import Text, capitalised, in_context, joined, listed, plural, restored, sentences, stored

AT = datetime(2026, 3, 4, 5, 6, tzinfo=UTC)
TEXTS = {
    "{S1} holds 1,234.5 t": Text("{silo} holds {tonnes:,.1f} t", silo="{S1}", tonnes=np.float64(1234.5)),
    "1 order": plural("{n} order", "{n} orders", n=np.int64(1)),
    "0 orders": plural("{n} order", "{n} orders", n=0),
    "held": in_context("order", "held"),
    "a, b and c": listed(["a", Text("b"), "c"]),
    "At 05:06. Late": sentences(Text("At {at:%H:%M}.", at=AT), "", capitalised(Text("late"))),
    "inf; no": joined("; ", [Text("{t:g}", t=inf), Text("{error}", error=ValueError(Text("no")))]),
}


@pytest.mark.parametrize(("english", "text"), TEXTS.items())
def test_a_text_is_its_english_and_keeps_its_parts_wherever_it_goes(english, text):
    assert text == english
    through_json = restored(json.loads(json.dumps(stored(text), allow_nan=False)))
    for copy in (pickle.loads(pickle.dumps(text)), through_json, str(ValueError(text))):
        assert (copy, stored(copy)) == (english, stored(text))
