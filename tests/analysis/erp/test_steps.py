"""Filter, reference, epochs and rejection."""

import mne
import numpy as np
import pytest
from scipy import signal

from flashbook.analysis import analyse, cut_epochs, read_file
from flashbook.analysis.erp.methods import erp_methods
from flashbook.analysis.preprocessing.filters import ThinningFir, fir_kernel, transition_bands_hz
from flashbook.protocols import Analysis, InputError, load_recipe
from flashbook.protocols.settings.analysis import recipe_names
from support.erps import CAP, P3, Planted, analysed, around, averages_of, measured


def oddball(**options):
    eeg = Planted(**options)
    eeg.names = np.where(eeg.names == "rare", "target", "nontarget")
    return eeg, eeg.onsets[eeg.names == "target"]


def peak(results, polarity="positive"):
    peaks = results.tables["peaks"].query("wave == 'difference' and channel == 'Pz' and polarity == @polarity")
    return peaks["amplitude_uv"].item(), peaks["latency_ms"].item()


@pytest.mark.parametrize(("rate", "reference"), [(128, []), (250, ["average"]), (500, ["Oz"]), (1024, ["Fz", "Oz"])])
def test_the_measures_are_those_of_a_plain_mne_script(rate, reference, tmp_path):
    eeg = Planted(rate=rate, noise_uv=8, count=80)
    eeg.add(eeg.rare, 12, 390, shares="Pz").add(eeg.onsets[::9], 300, 200, 40, shares="Cz")
    eeg.data += 3000 + 2 * eeg.times
    steps = {"reference": reference, "reject": {"peak_to_peak": "150 uV"}, "baseline": "-125 ms to 0 ms"}
    results = analysed(eeg.save(tmp_path), components={"P3": P3 | {"channels": ["Pz", "Cz"]}}, erp=steps)
    (ours,) = results.tables["components"].itertuples()

    raw = eeg.raw().filter(0.1, 30).set_eeg_reference("average" if reference == ["average"] else reference)
    epochs = mne.Epochs(raw, tmin=-0.2, tmax=0.8, baseline=(-0.125, 0), reject={"eeg": 150e-6}, preload=True)
    trials = [1e6 * epochs[name].get_data(["Pz", "Cz"]).mean(axis=1) for name in ("rare", "frequent")]
    inside = (epochs.times >= 0.3) & (epochs.times <= 0.5)
    wave = (trials[0].mean(axis=0) - trials[1].mean(axis=0))[inside]
    errors = [each[:, inside].mean(axis=1).std(ddof=1) / np.sqrt(len(each)) for each in trials]
    assert ours.trials == len(epochs) == 71
    assert ours.mean_uv == pytest.approx(wave.mean(), abs=0.01)
    assert ours.sme_uv == pytest.approx(np.hypot(*errors), rel=0.01)
    assert ours.peak_uv == pytest.approx(wave.max(), abs=0.05 if rate > 128 else 0.15)
    assert ours.peak_latency_ms == pytest.approx(1000 * epochs.times[inside][wave.argmax()], abs=1000 / rate)
    if rate in (250, 500):
        theirs = epochs["rare"].average(["Pz"]).data[0, :: rate // 250]
        assert 1e6 * results.evoked("rare").get_data("Pz")[0] == pytest.approx(1e6 * theirs, abs=0.05)


@pytest.mark.parametrize("samples", [20_001, 300_000])
def test_thinning_gives_every_fourth_sample_of_mnes_filter(samples):
    data = 50_000 + np.random.default_rng(0).normal(0, 10, samples)
    ours = ThinningFir(fir_kernel(0.1, 30, 1000), 4)(data)
    assert ours == pytest.approx(mne.filter.filter_data(data, 1000, 0.1, 30)[::4], abs=0.01)


@pytest.mark.parametrize(("low", "high", "rate"), [(0.1, 30, 256), (1, 40, 90), (10, 20, 500)])
def test_the_filter_has_half_amplitude_in_the_middle_of_its_stated_slopes(low, high, rate):
    below, above = transition_bands_hz(low, high, rate)
    gains = signal.freqz(fir_kernel(low, high, rate), worN=[low - below / 2, high + above / 2], fs=rate)[1]
    assert np.abs(gains) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("rate", [60, 250])
def test_a_planted_wave_keeps_its_size_and_time_despite_blinks(rate, tmp_path):
    eeg, targets = oddball(rate=rate, noise_uv=0.5)
    results = analyse(eeg.add(targets, 10, 450, 80).add(targets[::8], 300, 270, 50).save(tmp_path))
    assert peak(results) == (pytest.approx(10, abs=0.5), pytest.approx(450, abs=17))
    assert not peak(results, "negative")[0] <= -1  # A mere slope has no negative peak at all.
    assert results.tables["epochs"].set_index("trial_type").loc["target", ["kept", "rejected"]].tolist() == [26, 4]


def test_no_decoder_and_no_bundled_recipe_but_fongs_changes_an_erp(tmp_path):
    eeg, targets = oddball(channels=CAP, count=40)
    recording = read_file(eeg.add(targets, 10, 350).add(targets[:1], 200, 100, shares="Fp1").save(tmp_path))
    own = {"decoder": "swlda", "channels": ["Cz"], "epoch": "0 to 1200 ms", "filter": "causal butterworth"}
    recipes = [load_recipe(name) for name in recipe_names() if name != "fong"] + [Analysis.model_validate(own)]
    first, *others = (averages_of(recording, recipe) for recipe in recipes)
    assert (first["nontarget"].count, first["target"].count) == (30, 9)
    assert all(np.array_equal(own[name].mean, first[name].mean) for own in others for name in first)


def test_the_decoder_goes_on_where_every_epoch_of_the_erps_is_rejected(tmp_path):
    eeg, targets = oddball()
    results = analysed(eeg.add(targets, 10, 350).save(tmp_path), erp={"reject": "0.1 uV"})
    assert results.tables["auc"]["auc"].item() > 0.99
    assert results.averages == {}
    assert any("target: 0 kept, 30 rejected" in note.text for note in results.notes)


def test_the_automatic_limit_rises_for_eeg_that_is_large_throughout(tmp_path):
    eeg = Planted(noise_uv=90)
    results = analysed(eeg.add(eeg.rare[:3], 2000, 300).save(tmp_path), components={"P3": P3})
    assert results.tables["components"]["trials"].item() == 117
    assert any("large throughout" in note.text for note in results.notes)


def test_one_loose_electrode_of_a_cap_costs_no_epochs_and_blinks_cost_no_electrode(tmp_path):
    eeg = Planted(CAP)
    eeg.add(eeg.onsets[::3], 200, 300, shares=around("Fpz", CAP, 0.05))
    eeg.data[CAP.index("T7")] += 300 * eeg.rng.normal(size=len(eeg.times)) * (eeg.times > 100)
    results = analysed(eeg.save(tmp_path), components={"P3": P3}, erp={"reference": "average", "eyes": "none"})
    assert results.tables["cleaning"]["left_out"].item() == "T7"
    assert results.tables["components"]["trials"].item() == 80
    assert abs(results.tables["components"]["mean_uv"].item()) < 0.3


@pytest.mark.parametrize("eyes", ["blinks", "ica", "regression"])
def test_a_noisy_channel_costs_only_the_component_that_names_it(eyes, tmp_path):
    eeg = Planted(CAP)
    eeg.add(eeg.rare, 10, 400, shares="Pz").add(eeg.onsets[::4], 200, 400, shares=around("Fpz", CAP, 0.1))
    eeg.data[CAP.index("F7")] += 300 * eeg.rng.normal(size=len(eeg.times)) * (eeg.times > eeg.onsets[80] - 0.1)
    path, erp = eeg.save(tmp_path), {"reference": "average", "eyes": eyes}
    alone = analysed(path, components={"P3": P3}, erp=erp).tables["components"]
    results = analysed(path, components={"P3": P3, "side": P3 | {"channels": "F7"}}, erp=erp)
    both = results.tables["components"].set_index("component")
    assert both.loc["P3", ["mean_uv", "trials"]].tolist() == pytest.approx([alone["mean_uv"].item(), 120])
    assert both.loc["side", "trials"] in (79, 80)
    assert "alone lost epochs to it" in str(list(erp_methods(results)))


def test_a_flat_reference_is_broken_if_the_amplifier_had_another(tmp_path):
    eeg = Planted(CAP)
    eeg.data[CAP.index("T8")] = 0
    with pytest.raises(InputError, match=r"T8 for its reference, and in .* it is flat"):
        measured(eeg.save(tmp_path), erp={"recorded_against": "M1", "reference": ["M1", "T8"]})


def test_a_limit_that_the_user_wrote_leaves_out_no_channel(tmp_path):
    eeg = Planted(CAP)
    path = eeg.add(eeg.onsets[::3], 200, 300, shares="T7").save(tmp_path)
    assert measured(path, reject={"above": "100 uV"}).trials == 80
    assert measured(path).trials == measured(path, erp={"reject": "none"}).trials == 120


@pytest.mark.parametrize("fault", ["marked", "flat", "noisy"])
def test_a_bad_channel_is_interpolated(fault, tmp_path):
    eeg = Planted(CAP).add(Planted(CAP).rare, 10, 400, shares=around("Pz", CAP))
    eeg.data[CAP.index("Pz")] *= {"marked": -1, "flat": 0, "noisy": 300}[fault]
    row = measured(eeg.save(tmp_path, bads=["Pz"] * (fault == "marked")), erp={"bad_channels": "interpolate"})
    assert (row.peak_uv, row.trials) == (pytest.approx(10, rel=0.1), 120)


def test_a_cluster_does_without_a_bad_channel_and_says_so(tmp_path):
    eeg = Planted()
    path = eeg.add(eeg.rare, 10, 400, shares="Pz").save(tmp_path, bads=["Cz"])
    components = {"both": P3 | {"channels": ["Cz", "Pz"]}, "lost": P3 | {"channels": ["Cz"]}}
    results = analysed(path, components=components, erp={"bad_channels": "interpolate"})
    assert results.tables["components"]["peak_uv"].item() == pytest.approx(10, abs=0.5)
    for words in ("Cz cannot be interpolated", "both has to do without Cz", "no lost"):
        assert any(words in note.text for note in results.notes)


def blinking(channels, when):
    """A wave of 10 µV at Pz, in EEG from 30 sources; and blinks in a third of the trials."""
    scalp = [name for name in channels if name != "VEOG"]
    eog = len(channels) - len(scalp)
    eeg = Planted(channels, count=180, noise_uv=0.5)
    for centre in eeg.rng.choice(scalp, 30):
        eeg.data[: len(scalp)] += np.outer(around(centre, scalp, 0.05), eeg.rng.normal(size=len(eeg.times)))
    eeg.add(eeg.rare, 10, 400, shares=[*around("Pz", scalp, 0.07), *[0] * eog])
    onsets = eeg.onsets[::3] + eeg.rng.uniform(-0.2, 0.2, 60) if when == "any time" else eeg.rare[::3]
    for onset in onsets:
        shares = [*(0.1 + 0.9 * around("Fpz", scalp, 0.06)), *[2] * eog]
        eeg.add([onset], eeg.rng.uniform(150, 250), 380, shares=shares)
    return eeg


@pytest.mark.parametrize("eyes", ["blinks", "ica", "regression"])
@pytest.mark.parametrize(
    ("channels", "when"),
    [
        ([*CAP, "VEOG"], "with the wave"),
        (CAP, "with the wave"),
        (CAP, "any time"),
        (["Fz", "Cz", "Pz", "Oz", "VEOG"], "with the wave"),
    ],
)
@pytest.mark.slow
def test_eye_correction_recovers_a_planted_wave_and_keeps_the_trials(eyes, when, channels, tmp_path):
    row = measured(blinking(channels, when).save(tmp_path), erp={"eyes": eyes})
    assert row.peak_uv == pytest.approx(10, rel=0.1)
    assert row.trials > 0.9 * 180


def test_those_blinks_cost_trials_or_spoil_the_wave_without_correction(tmp_path):
    path = blinking(CAP, "with the wave").save(tmp_path)
    assert measured(path, erp={"eyes": "none"}).trials == 165
    assert measured(path, erp={"eyes": "none", "reject": "none"}).peak_uv > 15


def test_eye_correction_without_a_channel_for_the_eyes_says_so(tmp_path):
    with pytest.raises(InputError, match="erp.eye_channels"):
        measured(Planted().save(tmp_path), erp={"eyes": "ica"})


def test_hills_decoder_reads_the_eog_and_no_erp_does(tmp_path):
    recording = read_file(oddball(channels=["Cz", "Pz", "VEOG"], count=20)[0].save(tmp_path))
    hills = cut_epochs(recording, load_recipe("hill"))
    assert hills.channels == ["Cz", "Pz", "VEOG"]
    assert (
        averages_of(recording, load_recipe("hill"))["target"].channels
        == cut_epochs(recording, load_recipe("plain")).channels
    )


@pytest.mark.parametrize(
    ("band", "ends", "words"),
    [
        ("below 30 Hz", (None, 30), "low-passed at 30 Hz"),
        ("0 Hz to 20 Hz", (None, 20), "low-passed at 20 Hz"),
        ("above 0.5 Hz", (0.5, None), "high-passed at 0.5 Hz"),
        ("none", (None, None), "not filtered"),
    ],
)
@pytest.mark.parametrize("kind", ["fir", "butterworth"])
def test_one_filter_alone_or_none_gives_what_mne_gives(band, ends, words, kind, tmp_path):
    eeg = Planted(["Pz"], rate=500, noise_uv=5, count=32)
    eeg.add(eeg.rare, 10, 400).data += 300 + eeg.times
    steps = {"band": band, "filter": kind, "baseline": "none"}
    results = analysed(eeg.save(tmp_path), components={"P3": P3 | {"wave": "rare"}}, erp=steps)
    raw = eeg.raw().filter(*ends, method="fir" if kind == "fir" else "iir") if any(ends) else eeg.raw()
    theirs = mne.Epochs(raw, tmin=-0.2, tmax=0.8, baseline=None)["rare"].average().data[0, ::2]
    assert 1e6 * results.evoked("rare").data[0] == pytest.approx(1e6 * theirs, abs=0.05)
    assert words in next(erp_methods(results)).sentences[0]


@pytest.mark.parametrize(("online", "reference"), [("M1", ["M1", "M2"]), ("Cz", ["average"]), ("Cz", ["M1", "M2"])])
@pytest.mark.parametrize("is_stored", [False, True])
def test_the_amplifiers_own_reference_joins_the_new_one_and_gets_its_erp(online, reference, is_stored, tmp_path):
    true_uv = {"Cz": 8, "Pz": 10, "M1": 3, "M2": -1}
    names = [name for name in true_uv if is_stored or name != online]
    eeg = Planted(names, noise_uv=0.1, count=40)
    eeg.add(eeg.rare, 1, 400, shares=[true_uv[name] - true_uv[online] for name in names])
    eeg.data[np.equal(names, online)] = 0
    path, steps = eeg.save(tmp_path), {"reference": reference, "recorded_against": online}
    results = analysed(path, components={name: P3 | {"channels": name} for name in ("Cz", "Pz")}, erp=steps)
    expected = [3, 5] if reference == ["average"] else [7, 9]
    assert results.tables["components"]["peak_uv"].tolist() == pytest.approx(expected, abs=0.1)
    assert f"reference, {online}, was restored" in " ".join(next(erp_methods(results)).sentences)


def test_a_reference_that_the_file_lacks_or_contradicts_is_refused_with_the_line_to_write(tmp_path):
    path = Planted(["Pz", "M2"], count=12).save(tmp_path)
    with pytest.raises(InputError, match="recorded_against: M1"):
        measured(path, erp={"reference": ["M1", "M2"]})
    with pytest.raises(InputError, match="it is not flat"):
        measured(path, erp={"reference": "average", "recorded_against": "M2"})


def test_simultaneous_events_each_get_an_epoch(tmp_path):
    recording = read_file(oddball(count=12)[0].save(tmp_path))
    recording.events.loc[3, "onset"] = recording.events.loc[2, "onset"]
    epochs = recording.to_epochs().load_data()
    assert len(epochs) == len(epochs.metadata) == 12 and len(epochs["target"]) == 3
    assert np.array_equal(*epochs.get_data()[2:4])
