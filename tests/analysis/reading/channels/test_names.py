"""What names and types say of channels, and which channel a signal of the body takes."""

import pytest

from flashbook.analysis.reading.channels.body import Offer, find_fitting
from flashbook.analysis.reading.channels.names import role_in
from flashbook.analysis.reading.channels.roles import stated_roles
from flashbook.protocols import InputError
from flashbook.protocols.settings.amplifier import Amplifier
from flashbook.records.xdf.reader import Channel

WORDS = {
    "eog": "HEOG,VEOGU,EOGl,EOGLeft,hEOG_r,EOG-HR,eogleft,LO1",
    "ecg": "ECG100C,EKG - ERS100C,ECGII,MLII,aVR,V5",
    "emg": "EMG100C,fEMG2,zygomaticus,Orbicularis L",
    "eda": "GSR1,skin_conductance,SkinConductance,EDA100C,SCL,GSR_Skin_Resistance,Galvanic Skin Response,EDAraw",
    "breath": "RSP100C,Respiration,resp_belt,Airflow,Nasal,Thermistor,Cannula,Flow",
    "motion": "AccX,ACCData,accelerometer_x,Accel Channel 0,GyroZ,gyr_y,MagX,x_dir",
    "trigger": "Trig1,TRG,STI 014,STI101,Status,Marker0,eventcode,DIN1,Digital Channel 1,TTL pulse",
    "light": "PhotoSensor,Photodiode,photo_cell,LightLevel",
    "counter": "Sample Index,Counter,packet_number",
    "time stamp": "Timestamp (Formatted),pupil_timestamp,time_s",
    "other": "Skin temp,SkinTemperature,SKT100C,Heart Rate,PPGtoHR,ECG R-R,SpO2,Right AUX,Erg1,Plet,GSR_Range,Response",
    None: "accuracy,Account,geography,string,highlight,Edad,temporal,Microstate,corresponding,EXG Channel 0,Bipolar0",
}


@pytest.mark.parametrize("role", WORDS)
def test_names_are_matched_as_words(role):
    names = WORDS[role].split(",")
    assert {name: role_in(name) for name in names} == dict.fromkeys(names, role)


def channels_of(written):
    """Each channel is written as label|type|unit."""
    return [Channel(*each.split("|")) for each in written.split(",")]


def chosen(written, signal, kind="", roles=None):
    channels = channels_of(written)
    readings = stated_roles(channels, Amplifier.model_validate({"roles": roles or {}}), "a")
    names = [channel.label for channel in channels]
    return {names[at] for _, at in find_fitting([Offer("a", kind, names, channels, readings)], signal)}


@pytest.mark.parametrize(
    ("signal", "written", "right"),
    [
        ("skin", "Skin temp,EDA", "EDA"),
        ("skin", "Skin blood flow,T_skin,Galvanic Skin Response", "Galvanic Skin Response"),
        ("skin", "Skin||°C,Finger||µS", "Finger"),
        ("skin", "Temperature|GSR,Finger|GSR", "Finger"),
        ("skin", "EDA filtered|misc,CH3|eda", "CH3"),
        ("skin", "GSR_Skin_Resistance,GSR_Skin_Conductance,GSR_Range", "GSR_Skin_Conductance"),
        ("skin", "GSR1||kOhms,GSR2||microsiemens", "GSR2"),
        ("skin", "EDA_Tonic,EDA_Phasic,EDA,SCR_Peaks", "EDA"),
        ("heart", "Pulse rate,ECG_Rate,PPG", "PPG"),
        ("heart", "Pulse||bpm,Pleth", "Pleth"),
        ("heart", "PPG,ECG", "ECG"),
        ("heart", "V5,MLII", "MLII"),
        ("breath", "Resp rate,Response,RSP", "RSP"),
        ("startle", "EMG corrugator,EMG1,EMG orbicularis", "EMG orbicularis"),
        (
            "pupil",
            "pupil_confidence,pupil x,left_pupil_diameter,right_pupil_diameter",
            "left_pupil_diameter,right_pupil_diameter",
        ),
        ("pupil", "diameter|misc|px,a|pupil|mm,b|pupil|mm", "a,b"),
    ],
)
def test_the_best_channel_is_chosen_in_any_order(signal, written, right):
    for order in (written, ",".join(reversed(written.split(",")))):
        assert chosen(order, signal) == set(right.split(","))


@pytest.mark.parametrize(
    ("signal", "written"), [("skin", "GSR1,GSR2"), ("heart", "ECG A,ECG B"), ("pupil", "diameter_2d,diameter_3d")]
)
def test_two_channels_that_fit_equally_are_refused_with_both_names(signal, written):
    with pytest.raises(InputError, match=written.replace(",", ", ")):
        chosen(written, signal)


def test_a_given_role_comes_first_and_a_rate_is_never_taken_for_its_wave():
    assert chosen("ECG,AUX2", "heart", roles={"AUX2": "ecg"}) == {"AUX2"}
    assert chosen("Temp,ch1", "skin", kind="GSR") == {"ch1"}
    with pytest.raises(InputError, match="has no channel"):
        chosen("Heart rate,Cz", "heart")


@pytest.mark.parametrize(
    ("written", "eeg"),
    [
        ("Cz,EXG1,EXG8,GSR1,Erg2,Resp,Plet,Temp,Status", "Cz"),
        ("Trig1|TRIGGER,A1|EEG,B7|EEG,EX1|EXG,M2|EXG,AUX3|AUX", "A1,B7"),
        ("EXG Channel 0,EXG Channel 1", "EXG Channel 0,EXG Channel 1"),
        ("Cz,EXG Channel 1", "Cz,EXG Channel 1"),
        ("Fp1|ExG,ch2|ExG", "Fp1,ch2"),
    ],
)
def test_external_leads_are_not_of_the_cap_unless_they_are_the_eeg_itself(written, eeg):
    assert [one.name for one in stated_roles(channels_of(written), None, "a") if one.role == "eeg"] == eeg.split(",")
