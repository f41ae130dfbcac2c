import pytest

from flashbook.records.events.marker_kinds import BareMarker, SessionMarker, decode_marker, encode_marker
from flashbook.records.events.shown import event_table

FLASH = (
    '{"event":"flash","block":1,"frames":4,"trial":1,"attempt":1,"flash":1,"of":2,"dark_frames":4,"sequence":1,'
    '"target":null,"cells":[0],"trial_type":"target","condition":"all","phase":"calibration"}'
)
SECOND_FLASH = FLASH.replace('"flash":1', '"flash":2')


@pytest.mark.parametrize(
    "text",
    [
        FLASH,
        FLASH.replace("}", ',"unsuppressed":[0,1],"response_window":[0.1,1.0],"attended":false,"missing":true}'),
        '{"event":"break","block":1,"frames":null}',
        '{"event":"dark","block":1,"frames":4,"trial":1,"attempt":2}',
        '{"event":"pause","block":1,"trial":null,"reason":"key"}',
        '{"event":"repeat","trial":1,"attempt":2,"reason":"key","scores":[0.5]}',
        '{"event":"key","key":"space"}',
        '{"event":"continue"}',
        '{"event":"repeat","trial":"1","attempt":2.0,"reason":"caf\\u00e9","scores":[0,1e-07,NaN]}',
        '{"event":"session","format":1,"participant":1,"session":1,"refresh_hz":60.0,"pacing":"clock",'
        '"eeg_stream":"EEG","simulated":false,"tolerances":{"lag":0.05},"sensor":null,"lag_s":null}',
    ],
)
def test_a_marker_is_written_as_it_was_read(text):
    assert encode_marker(decode_marker(text)) == text


@pytest.mark.parametrize(
    ("text", "marker"),
    [
        (FLASH[:50], None),
        (b"\xff\xfe{", None),
        ("[1]", None),
        ('{"trial":1}', None),
        ('{"event":["flash"]}', None),
        ('{"event":"tone","hz":440}', BareMarker("tone")),
        ('{"event":"flash","trial":1}', BareMarker("flash")),
        ('{"event":"session","session":2,"sensor":{"stream":"EEG"},"new":1}', SessionMarker(session=2)),
    ],
)
def test_damaged_unknown_and_partial_markers_raise_nothing(text, marker):
    assert decode_marker(text) == marker


@pytest.mark.parametrize(
    ("second", "statuses"),
    [(SECOND_FLASH, ["complete", "complete"]), (SECOND_FLASH.replace("cells", "cel?s"), ["interrupted"])],
)
def test_a_trial_with_a_partial_flash_counts_as_interrupted(second, statuses):
    markers = [(1.0, decode_marker(FLASH)), (1.25, decode_marker('{"event":"dark"}')), (2.0, decode_marker(second))]
    table = event_table(markers, 0.0)
    assert (table["status"].tolist(), table["duration"][0]) == (statuses, 0.25)
