import gc

import pytest

from flashbook.core.garbage import collector_paused


def test_the_collector_waits_and_goes_on_even_after_an_error():
    with pytest.raises(KeyError), collector_paused():
        with collector_paused():
            pass
        assert not gc.isenabled()
        raise KeyError
    assert gc.isenabled()
