"""WAV, NPY and oscilloscopes' exports, and the tables that place their channels."""

import io
import wave

import numpy as np
import pytest
from scipy.io import wavfile

import mfmusic
from mfmusic.errors import Refusal
from tests.support.instrument_files import damaged_copies, ricker
from tests.support.instruments import asked_for, codes, outcomes, read_files

TRACES = np.random.default_rng(0).integers(-100, 100, (3, 40)).astype(np.int16)
TABLE = b"Channel;x (mm);tx x (mm)\n3;30,5;0\n1;10;0\n"
START, STEP = -2e-6, 1e-7
TIMES = START + STEP * np.arange(40)
SCAN = {"wave_speed": "water", "backscatter": True}


def wav(width):
    with wave.open(file := io.BytesIO(), "wb") as writer:
        writer.setparams((len(TRACES), width, 48_000, 0, "NONE", ""))
        words = np.ascontiguousarray(TRACES.T, "<i4") + 128 * (width == 1)
        writer.writeframes(words.view("u1").reshape(-1, 4)[:, :width].tobytes())
    return file.getvalue()


def float_wav():
    wavfile.write(file := io.BytesIO(), 48_000, TRACES.T.astype("f4"))
    return file.getvalue()


def npy(values):
    np.save(file := io.BytesIO(), values)
    return file.getvalue()


def assert_is_placed(measurement, scale=1):
    np.testing.assert_allclose(measurement.traces.values.to_array(), scale * TRACES[[2, 0]])
    np.testing.assert_allclose(measurement.receiver_positions, [[0.0305, 0], [0.01, 0]])
    assert measurement.emitter_positions == [[0, 0]]


@pytest.mark.parametrize(
    ("data", "scale"),
    [(wav(1), 1), (wav(2), 1), (wav(3), 256), (wav(4), 1), (float_wav(), 1)],
    ids=range(5),
)
def test_a_wav_with_its_table(data, scale):
    files = {"take.wav": data, "mics.csv": TABLE}
    assert asked_for(files) == ["wave_speed"]
    measurement = read_files(files, wave_speed="air").measurement
    assert_is_placed(measurement, scale)
    assert measurement.traces.sample_rate_hz == 48_000


def test_the_recording_its_table_or_their_folder_will_do(tmp_path, client):
    (tmp_path / "take.wav").write_bytes(wav(2))
    (tmp_path / "antennas.csv").write_bytes(TABLE)
    for path in tmp_path.iterdir():
        assert_is_placed(mfmusic.read(path, wave_speed=343))
        assert_is_placed(client.upload(path, wave_speed=343).measurement)
    assert_is_placed(mfmusic.read(tmp_path, wave_speed=343))


def test_one_loudspeaker_sees_bodies_beside_its_microphones(tmp_path):
    bodies, microphones = np.array([[0.25, 0.3], [0.78, 0.44]]), np.linspace(0.3, 0.7, 8)
    paths = sum(np.hypot(x - bodies[:, 0], bodies[:, 1]) for x in (0.5, microphones[:, None]))
    traces = ricker(np.arange(300) / 48_000 - paths[..., None] / 343, 6000).sum(axis=1)
    traces += np.random.default_rng(0).normal(0, 0.01, traces.shape)
    wavfile.write(tmp_path / "take.wav", 48_000, traces.T.astype("f4"))
    rows = "".join(f"{number},{x},0.5\n" for number, x in enumerate(microphones, 1))
    (tmp_path / "antennas.csv").write_text(f"channel,x (m),tx x (m)\n{rows}")
    result = mfmusic.locate(mfmusic.read(tmp_path / "take.wav", wave_speed="air"))
    np.testing.assert_allclose(sorted(result.positions.tolist()), bodies, atol=0.005)


def test_channels_count_from_zero_if_a_zero_occurs():
    table = TABLE.replace(b"\n3;", b"\n2;").replace(b"\n1;", b"\n0;")
    assert_is_placed(read_files({"a.wav": wav(2), "a.csv": table}, wave_speed=343).measurement)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"a.wav": wav(2)}, "antennas.csv or a.csv"),
        ({"a.csv": TABLE}, "goes with one recording"),
        ({"a.wav": wav(2), "a.csv": TABLE.replace(b"\n3;", b"\n4;")}, "channels 1 to 3"),
        ({"a.wav": wav(2), "a.csv": TABLE.replace(b"\n3;", b"\n1;")}, "has a row already"),
        (wav(2)[:20] + b"\x55" + wav(2)[21:], "compressed"),
        (npy(TRACES + 1j), "--demodulation-hz"),
        (npy(TRACES[0]), "save a matrix of traces"),
        (npy(np.array([[1, "a"]], object)), "never loaded"),
    ],
    ids=range(8),
)
def test_a_fault_is_named(files, words):
    with pytest.raises(Refusal, match=words):
        read_files(files)


@pytest.mark.parametrize("missing", [6, 9])
def test_a_wav_that_is_cut_short(missing):
    upload = read_files(wav(2)[:-missing], trace_spacing=1e-3, **SCAN)
    length = 40 - -(-missing // 6)
    np.testing.assert_array_equal(upload.measurement.traces.values.to_array(), TRACES[:, :length])
    assert codes(upload) == ["cut_short"]


def test_an_npy_asks_for_everything_at_once():
    everything = ["layout", "trace_spacing", "wave_speed", "sample_rate_hz", "backscatter"]
    assert asked_for(npy(TRACES.T)) == everything
    options = {"layout": "frequencies-by-channels", "trace_spacing": 1e-3, "sample_rate_hz": 1e6}
    measurement = read_files(npy(TRACES.T), **options, **SCAN).measurement
    np.testing.assert_array_equal(measurement.traces.values.to_array(), TRACES)
    assert measurement.receiver_positions[2] == [2e-3, 0]


def test_a_table_shows_which_way_round_an_npy_is():
    files = {"a.npy": npy(TRACES.T), "a.csv": TABLE + b"2;20;0\n"}
    measurement = read_files(files, wave_speed=343, sample_rate_hz=1e4).measurement
    np.testing.assert_array_equal(measurement.traces.values.to_array(), TRACES[[2, 0, 1]])


def rows(*columns, end=""):
    return "".join(
        ",".join(f"{v:.6g}" for v in row) + f"{end}\n" for row in zip(*columns, strict=True)
    )


def beside_preamble(trace):
    preamble = ["Record Length,4.0e+01,", "Sample Interval,1e-07,", "Source,CH1,"] + [",,"] * 40
    return "".join(f"{a},{t:.6g},{v},\n" for a, t, v in zip(preamble, TIMES, trace, strict=False))


EXPORTS = {
    "preamble": lambda v: (
        f"Model,A\nSample Interval,{STEP}\nRecord Length,40\n\nTIME,CH1\n{rows(TIMES, v)}"
    ),
    "increment": lambda v: (
        f"X,CH2,Start,Increment,\nSequence,Volt,{START},{STEP}\n{rows(range(40), v, end=',')}"
    ),
    "x-axis": lambda v: f"x-axis,1\nsecond,Volt\n{rows(TIMES, v)}",
    "units": lambda v: f"Time,Channel A\n(us),(mV)\n\n{rows(1e6 * TIMES, v)}",
    "seconds": lambda v: f"Source,CH1\nSecond,Value\n{rows(TIMES, v)}",
    "samples alone": lambda v: f"Sample Rate,1e7\nX Origin,{START}\n{rows(v)}",
    "in the titles": lambda v: f"CH1V,t0 ={START}, tInc = {STEP},\n{rows(v, end=',,')}",
    "beside": beside_preamble,
}


def indexed(texts):
    index = "file,x_mm\n" + "".join(f"{n}.csv,{n}\n" for n in range(len(texts)))
    return {"index.csv": index.encode()} | {f"{n}.csv": t.encode() for n, t in enumerate(texts)}


@pytest.mark.parametrize("form", EXPORTS)
@pytest.mark.parametrize("signs", [",.", ";,", "\t."])
def test_an_index_of_a_scope_s_exports(form, signs):
    texts = [EXPORTS[form](trace / 8).translate(str.maketrans(",.", signs)) for trace in TRACES]
    traces = read_files(indexed(texts), **SCAN).measurement.traces
    np.testing.assert_array_equal(traces.values.to_array(), TRACES / 8)
    assert (traces.start_time_s, traces.sample_rate_hz) == pytest.approx((START, 1 / STEP))


def test_a_scope_with_several_channels():
    text = f"X,CH1,CH2,CH3,Start,Increment\nSequence,Volt,Volt,Volt,{START},{STEP}\n"
    text += rows(range(40), *TRACES)
    assert_is_placed(
        read_files({"a.csv": text.encode(), "antennas.csv": TABLE}, wave_speed=1480).measurement
    )
    assert asked_for(indexed([text] * 2), **SCAN) == ["channel"]
    second = read_files(indexed([text] * 2), channel=2, **SCAN).measurement.traces
    np.testing.assert_array_equal(second.values.to_array(), TRACES[[1, 1]])
    with pytest.raises(Refusal, match=r"one trace.*index"):
        read_files(EXPORTS["preamble"](TRACES[0]).encode())


def test_triggers_between_samples_are_brought_to_one_clock():
    clocks = [TIMES, TIMES + 0.4 * STEP]
    texts = [f"TIME,CH1\n{rows(times, ricker(times, 1e6))}" for times in clocks]
    traces = read_files(indexed(texts), **SCAN).measurement.traces.values.to_array()
    np.testing.assert_allclose(traces[1], ricker(TIMES, 1e6), atol=1e-4)


@pytest.mark.parametrize("form", ["increment", "x-axis", "samples alone", "beside"])
def test_a_damaged_export_is_refused_or_read(form):
    files = indexed([EXPORTS[form](TRACES[0])] * 2)
    copies = damaged_copies(files["0.csv"], 40, within=(0, 80))
    assert (
        {422} <= outcomes((files | {"0.csv": c, "1.csv": c} for c in copies), **SCAN) <= {200, 422}
    )


@pytest.mark.parametrize("data", [wav(2), npy(TRACES)], ids=["wav", "npy"])
def test_a_damaged_recording_is_refused_or_read(data):
    options = {"trace_spacing": 1e-3, "layout": "channels-by-frequencies", "sample_rate_hz": 1e6}
    statuses = outcomes(damaged_copies(data, 100, within=(0, 70)), **options, **SCAN)
    assert {422} <= statuses <= {200, 413, 422}


def test_an_export_that_lost_its_times_is_not_taken_for_touchstone():
    text = "Model,BENCH-1\n,CH1\n" + "".join(f",{value}\n" for value in TRACES[0])
    with pytest.raises(Refusal, match=r"0\.csv: no row names the columns.*time_s,trace"):
        read_files(indexed([text] * 2), **SCAN)
