import re

import pytest

from edge.files.site.site_file import load_site
from edge.plc.tagmap.bindings import bind
from tests.plc.sites import ready_map, site_of, write_site


@pytest.mark.parametrize("protocol", ["opcua", "s7"])
def test_only_a_site_that_takes_its_assays_from_the_laboratory_needs_no_grade_tags(tmp_path, protocol):
    tags = re.sub(r'(?m)^"Plant\.Silo\[i\]\.(Grade|Assayed).*\n', "", ready_map(protocol))
    assert len(bind(site_of(tmp_path, protocol, 1, tags=tags)).problems) == 2
    path = write_site(tmp_path, protocol, 1, tags=tags)
    path.write_text(path.read_text().replace("[control]\n", '[control]\nassays_from = "laboratory"\n'))
    assert bind(load_site(path)).problems == []
