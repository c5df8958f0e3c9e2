from unittest.mock import patch

import pytest

from edge.cli.main import main


def test_ctrl_c_while_the_libraries_load_leaves_no_traceback():
    with (
        patch("edge.cli.main.import_module", side_effect=KeyboardInterrupt),
        pytest.raises(SystemExit) as end,
    ):
        main()
    assert end.value.code == 130
