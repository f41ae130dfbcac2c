import pytest

from flashbook.protocols import MistakesError, load_rig
from flashbook.protocols.settings.rig import save_rig


def test_saving_a_rig_keeps_its_comments_and_refuses_a_mistake(tmp_path):
    path = tmp_path / "rig.yaml"
    path.write_text("format: 1  # booth 2\n")
    save_rig(path, {"sensor": {"lag": "24 ms"}})
    with pytest.raises(MistakesError, match="no unit"):
        save_rig(path, {"screen": {"width": "53"}})
    assert "# booth 2" in path.read_text()
    assert load_rig(path).sensor.lag == 0.024
