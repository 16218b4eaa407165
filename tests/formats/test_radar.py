"""DZT, DT1, MALÅ's files and SEG-Y."""

import numpy as np
import pytest

import mfmusic
from mfmusic.errors import Refusal
from mfmusic.limits import Limits
from tests.support.instrument_files import (
    RATE,
    SPEED,
    STEP,
    STOPS,
    ZERO,
    damaged_copies,
    dzt,
    mala,
    pulseekko,
    scan,
    segy,
)
from tests.support.instruments import asked_for, codes, outcomes, read_files, zipped

TRACES = scan(0.1)
FILES = {
    "dzt": {"FILE__001.DZT": dzt(TRACES)},
    "dt1": pulseekko(TRACES),
    "mala": mala(TRACES),
    "segy": {"line.sgy": segy(TRACES)},
}
every_format = pytest.mark.parametrize("kind", FILES)


def assert_is_the_scan(upload, traces=TRACES, *, separation=0.1, stops=STOPS):
    measurement = upload.measurement
    np.testing.assert_array_equal(measurement.traces.values.to_array()[:, 2:], traces[:, 2:])
    assert measurement.traces.sample_rate_hz == pytest.approx(RATE)
    emitters = measurement.emitter_positions or measurement.receiver_positions
    for ends, side in ((emitters, -1), (measurement.receiver_positions, 1)):
        expected = np.column_stack([stops + side * separation / 2, 0 * stops])
        np.testing.assert_allclose(ends, expected, atol=1e-6)
    assert measurement.wave_speed_range[0] < SPEED < measurement.wave_speed_range[1]
    early, late = measurement.traces.start_time_range_s
    assert -ZERO - 2e-9 < early < -ZERO < late < -ZERO + 2e-9
    assert {each.severity for each in upload.warnings} == {"note"}


@pytest.mark.parametrize(("bits", "kilobytes"), [(8, None), (16, None), (16, 2), (32, 128)])
def test_a_dzt_of_any_width_is_known_without_its_name(bits, kilobytes):
    traces = scan() // 256 if bits == 8 else scan().astype("i4") << (bits - 16)
    upload = read_files(dzt(traces, bits=bits, kilobytes=kilobytes))
    assert_is_the_scan(upload, traces, separation=0)
    values = upload.measurement.traces.values.to_array()
    np.testing.assert_array_equal(values[:, 0], traces[:, 2])  # The marks are gone.
    assert upload.summary == "GSSI DZT, antenna 51600"
    assert upload.measurement.wave_speed_range == pytest.approx(2.998e8 / np.sqrt([14, 3.5]), 1e-3)


def test_each_channel_of_a_dzt_has_its_own_header():
    data = dzt(scan(), -scan())
    assert_is_the_scan(first := read_files(data), scan(), separation=0)
    assert "first of 2 channels" in first.warnings[0].message
    second = read_files(data, channel=2).measurement.traces
    np.testing.assert_array_equal(second.values.to_array()[:, 2:], -scan()[:, 2:])
    assert second.sample_rate_hz == pytest.approx(RATE / 2)
    assert asked_for(data, channel=3) == ["channel"]


@pytest.mark.parametrize("changes", [{}, {"unit": "ft", "metres": 0.3048}, {"dtype": "<f4"}])
def test_a_dt1_with_its_hd(changes):
    assert_is_the_scan(read_files(pulseekko(TRACES, **changes)))


def test_a_dt1_keeps_the_gap_of_a_skipped_trace():
    stops = STOPS + STEP * (STOPS > 0.3)
    assert_is_the_scan(read_files(pulseekko(TRACES, stops=stops)), stops=stops)
    assert_is_the_scan(read_files(pulseekko(TRACES, stops=0 * STOPS)))


def test_of_an_rd3_and_an_rd7_the_finer_is_read():
    fine = TRACES.astype("i4") * 1000
    files = mala(TRACES) | mala(fine, suffix="rd7") | {"line.cor": b"1\t2024-01-01\t1.0\tN\r\n"}
    assert_is_the_scan(read_files(zipped(files)), fine)
    assert_is_the_scan(read_files(mala(TRACES)))


def test_a_rad_that_contradicts_itself_says_so():
    upload = read_files(mala(TRACES, TIMEWINDOW=19.2))
    assert_is_the_scan(upload)
    assert "inconsistent_header" in codes(upload)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(("kind", "name"), [("dt1", "LINE01.HD"), ("mala", "line.rad")])
def test_a_header_may_have_been_saved_again_with_decimal_commas(kind, name, encoding):
    text = FILES[kind][name].decode().replace(".", ",").lower() + "opérateur: Å\n"
    assert_is_the_scan(read_files(FILES[kind] | {name: text.encode(encoding)}))


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("changes", [{}, {"code": 1}, {"code": 2}, {"code": 3, "texts": 1}])
def test_seg_y_in_either_byte_order_is_known_without_its_name(order, changes):
    assert_is_the_scan(read_files(segy(TRACES, order=order, **changes)))


def test_seg_y_s_units():
    upload = read_files(segy(TRACES, scalar=1000))
    assert_is_the_scan(upload)
    assert "inconsistent_header" in codes(upload)
    seismic = read_files(segy(TRACES), time_unit="us", wave_speed=1500)
    assert seismic.measurement.traces.sample_rate_hz == pytest.approx(RATE / 1e6)
    assert "unused_option" not in codes(seismic)


@pytest.mark.parametrize(
    "files",
    [
        dzt(TRACES, per_metre=0),
        mala(TRACES, DISTANCE_FLAG=0, TIME_FLAG=1),
        pulseekko(TRACES, stops=0 * STOPS, STEP_SIZE_USED=0),
        segy(TRACES, stops=0 * STOPS),
    ],
    ids=list(FILES),
)
def test_a_scan_by_time_asks_for_its_spacing_alone(files):
    assert asked_for(files) == ["trace_spacing"]
    assert_is_the_scan(
        read_files(files, trace_spacing=20, length_unit="mm", antenna_separation=0.1)
    )


@every_format
def test_options_override_the_header(kind):
    options = {"permittivity": 4, "start_time_s": -1e-9, "sample_rate_hz": 1e10}
    measurement = read_files(
        FILES[kind], trace_spacing=0.5, backscatter=True, **options
    ).measurement
    assert (measurement.wave_speed, measurement.wave_speed_range) == (299_792_458 / 2, None)
    traces = measurement.traces
    assert (traces.start_time_s, traces.start_time_range_s, traces.sample_rate_hz) == (
        -1e-9,
        None,
        1e10,
    )
    assert measurement.backscatter
    assert measurement.receiver_positions[3] == [1.5, 0]


def test_without_a_direct_wave_no_echo_is_taken_for_one():
    early, late = read_files(pulseekko(scan(direct=0))).measurement.traces.start_time_range_s
    assert early < -ZERO < late < 0


@every_format
def test_a_file_that_is_cut_short_gives_its_whole_traces(kind):
    (name, data), *others = FILES[kind].items()
    upload = read_files({name: data[:-100], **dict(others)})
    assert upload.measurement.shape == (len(TRACES) - 1, TRACES.shape[1])
    assert codes(upload).count("cut_short") == 1
    with pytest.raises(Refusal, match=r"cut short|ends before"):
        read_files({name: data[:100], **dict(others)})


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"LINE01.DT1": FILES["dt1"]["LINE01.DT1"]}, "LINE01.HD is missing"),
        ({"LINE01.HD": FILES["dt1"]["LINE01.HD"]}, "LINE01.DT1 is missing"),
        ({"line.rd3": FILES["mala"]["line.rd3"]}, "line.rad is missing"),
        ({"line.rad": FILES["mala"]["line.rad"]}, "line.rd7 or line.rd3 is missing"),
        (FILES["dt1"] | {"LINE01.HD": pulseekko(TRACES[:, :99])["LINE01.HD"]}, "have 192 samples"),
        (pulseekko(TRACES, SURVEY_MODE="CMP"), "only reflection profiles"),
        (pulseekko(TRACES, unit="yd"), "POSITION UNITS is yd"),
        (mala(TRACES, SAMPLES=10**12), "ends before its first trace"),
        (mala(TRACES, FREQUENCY="2 GHz"), "not a number of MHz"),
        (FILES["dzt"] | FILES["segy"], "2 measurements"),
        (FILES["mala"]["line.rd3"], "binary data of an unknown kind"),
    ],
    ids=range(11),
)
def test_a_fault_is_named(files, words):
    with pytest.raises(Refusal, match=words):
        read_files(files)


@every_format
def test_too_many_samples_are_refused(kind):
    with pytest.raises(Refusal, match="MFMUSIC_MAX_TRACE_SAMPLES"):
        read_files(FILES[kind], Limits(max_trace_samples=1000))


@every_format
def test_any_of_the_files_or_their_folder_will_do(kind, tmp_path, client):
    for name, data in FILES[kind].items():
        (tmp_path / name.swapcase()).write_bytes(data)
    expected = read_files(FILES[kind]).measurement.model_dump()
    for path in tmp_path.iterdir():
        assert mfmusic.read(path).model_dump() == expected
        assert client.upload(path).measurement.model_dump() == expected
    assert mfmusic.read(tmp_path).model_dump() == expected


@pytest.mark.parametrize(
    ("kind", "name", "within"),
    [
        ("dzt", "FILE__001.DZT", (0, 58)),
        ("dt1", "LINE01.DT1", (0, 28)),
        ("dt1", "LINE01.HD", None),
        ("mala", "line.rad", None),
        ("segy", "line.sgy", (3216, 3226)),
        ("segy", "line.sgy", (3500, 3720)),
    ],
)
def test_a_damaged_header_is_refused_or_read(kind, name, within):
    copies = damaged_copies(FILES[kind][name], 100, within=within)
    assert {422} <= outcomes(FILES[kind] | {name: copy} for copy in copies) <= {200, 413, 422}
