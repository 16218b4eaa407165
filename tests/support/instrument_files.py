"""One radar scan and one ultrasound capture, in the files that instruments would save."""

import io
import json
import struct

import h5py
import numpy as np

RATE, STEP, SPEED = 2e10, 0.02, 1e8  # Hz, m, m/s
ZERO = 1.5e-9  # s after the first sample, when the pulse peaks
BARS = np.array([[0.2, 0.15], [0.45, 0.22]])  # [M][x, depth]
STOPS = STEP * np.arange(32)


def ricker(times, hertz):
    squares = (np.pi * hertz * times) ** 2
    return (1 - 2 * squares) * np.exp(-squares)


def scan(separation=0.0, *, direct=4.0):
    """[J][N], whole counts within 16 bits, with a direct wave."""
    times = np.arange(192) / RATE - ZERO
    paths = sum(
        np.hypot(STOPS[:, None] + side * separation / 2 - BARS[:, 0], BARS[:, 1])
        for side in (-1, 1)
    )
    echoes = ricker(times - paths[..., None] / SPEED, 1.5e9) * (0.3 / paths[..., None]) ** 2
    traces = echoes.sum(axis=1) + direct * ricker(times - separation / SPEED, 1.5e9)
    noise = np.random.default_rng(0).normal(0, 0.01, traces.shape)
    return np.round(5000 * (traces + noise)).astype(np.int16)


def dzt(*channels, bits=16, per_metre=1 / STEP, permittivity=7.0, kilobytes=None):
    """Each of `channels` is [J][N], signed. The first two samples of a trace become marks."""
    headers = b""
    for number, traces in enumerate(channels, 1):
        header = bytearray(1024)
        range_ns = 1e9 * traces.shape[1] / RATE * number
        fields = (0xFF, kilobytes or 1024, traces.shape[1], bits, 0, 50, per_metre, 0, 0, range_ns)
        struct.pack_into("<5H5f", header, 0, *fields)
        struct.pack_into("<Hf", header, 52, len(channels), permittivity)
        header[98:103] = b"51600"
        headers += header
    stored = np.stack(channels, axis=1).astype("i4") + (0 if bits == 32 else 2 ** (bits - 1))
    stored[..., :2] = 2 ** (bits - 1) - 1, 0
    dtype = {8: "u1", 16: "<u2", 32: "<i4"}[bits]
    return bytes(headers).ljust(1024 * (kilobytes or 0), b"\0") + stored.astype(dtype).tobytes()


def pulseekko(traces, *, unit="m", metres=1.0, separation=0.1, dtype="<i2", stops=STOPS, **lines):
    fields = np.zeros((len(traces), 32), "<f4")
    fields[:, 0], fields[:, 1] = np.arange(len(traces)) + 1, stops / metres
    fields[:, 2], fields[:, 5] = traces.shape[1], np.dtype(dtype).itemsize
    values = {
        "NUMBER OF TRACES": len(traces),
        "NUMBER OF PTS/TRC": traces.shape[1],
        "TIMEZERO AT POINT": 21.5,
        "TOTAL TIME WINDOW": f"{1e9 * traces.shape[1] / RATE:.3f}",
        "STEP SIZE USED": f"{STEP / metres:.6f}",
        "POSITION UNITS": unit,
        "ANTENNA SEPARATION": f"{separation / metres:.6f}",
        "SURVEY MODE": "Reflection",
    } | {name.replace("_", " "): value for name, value in lines.items()}
    text = "1234\r\r\n" + "".join(f"{name:19}= {value} \r\r\n" for name, value in values.items())
    data = np.hstack([fields.view("u1"), traces.astype(dtype).view("u1")])
    return {"LINE01.DT1": data.tobytes(), "LINE01.HD": text.encode()}


def mala(traces, *, suffix="rd3", **lines):
    values = {
        "SAMPLES": traces.shape[1],
        "FREQUENCY": f"{RATE / 1e6:.6f}",
        "FREQUENCY STEPS": 17,
        "DISTANCE FLAG": 1,
        "TIME FLAG": 0,
        "DISTANCE INTERVAL": f" {STEP:.6f}",
        "ANTENNA SEPARATION": " 0.100000",
        "TIMEWINDOW": f"{1e9 * traces.shape[1] / RATE:.6f}",
        "LAST TRACE": len(traces),
    } | {name.replace("_", " "): value for name, value in lines.items()}
    text = "".join(f"{name}:{value}\r\n" for name, value in values.items())
    data = traces.astype("<i2" if suffix == "rd3" else "<i4").tobytes()
    return {f"line.{suffix}": data, "line.rad": text.encode()}


def segy(traces, *, order=">", code=5, scalar=-1000, separation=0.1, stops=STOPS, texts=0):
    """Coordinates in millimetres, on a line that runs north-east from a distant origin."""
    header = bytearray(b"\x40" * 3200 + bytes(400))
    struct.pack_into(f"{order}HxxHxxH", header, 3216, round(1e12 / RATE), traces.shape[1], code)
    struct.pack_into(f"{order}HxxH", header, 3500, 0x100, texts)
    if code == 1:  # IBM's floats. With an exponent of 16^6, the fraction is the number itself.
        stored = np.abs(traces).astype("u4") | 70 << 24 | (traces < 0).astype("u4") << 31
    else:
        stored = traces
    stored = stored.astype(order + {1: "u4", 2: "i4", 3: "i2", 5: "f4"}[code])
    data = header + bytes(3200 * texts)
    for stop, trace in zip(stops, stored, strict=True):
        own = bytearray(240)
        ends = np.outer([stop - separation / 2, stop + separation / 2], [600, 800]) + 500_000
        struct.pack_into(f"{order}h4ih", own, 70, scalar, *np.round(ends).astype(int).flat, 1)
        struct.pack_into(f"{order}H", own, 114, traces.shape[1])
        data += own + trace.tobytes()
    return bytes(data)


def hdf5(write):
    with h5py.File(buffer := io.BytesIO(), "w") as file:
        write(file)
    return buffer.getvalue()


def gprmax(traces, *, source=None, receivers=None):
    """Merged, or with positions [3] and [J][3] the output of one run."""

    def write(file):
        file.attrs.update({"dt": 1 / RATE, "Iterations": traces.shape[1]})
        for number, values in enumerate([traces.T] if source is None else traces, 1):
            group = file.create_group(f"rxs/rx{number}")
            group["Ez"], group["Ex"], group["Hx"] = (values * np.float32(f) for f in (1, 0, -2))
            if source is not None:
                group.attrs["Position"] = receivers[number - 1]
        if source is not None:
            file.create_group("srcs/src1").attrs["Position"] = source

    return hdf5(write)


ELEMENTS = np.column_stack([1e-3 * np.arange(-1.5, 2), np.zeros((4, 2))])  # in the probe's axes
TX, RX = np.triu_indices(len(ELEMENTS))


def capture(frames=1):
    """[frames][J][N], at 25 MHz: a burst of 5 MHz that comes later in each trace."""
    delays = 20 + np.arange(frames * len(TX)).reshape(frames, -1, 1)
    return ricker((np.arange(80) - delays) / 25e6, 5e6).astype("f4")


def mfmc(frames, *, places=((0, 0, 0),), tilt=0.0, wedge=None, amend=lambda sequence: None):
    """The probe is turned by `tilt` about y. A `wedge` is its centre's height over the face."""

    def write(file):
        file.attrs["TYPE"] = np.bytes_("MFMC")
        probe, sequence = file.create_group("PROBE<1>"), file.create_group("SEQUENCE<1>")
        probe.attrs["TYPE"], probe["ELEMENT_POSITION"] = "PROBE", ELEMENTS
        sequence.attrs.update({"TYPE": np.bytes_("SEQUENCE"), "TIME_STEP": 4e-8})
        sequence.attrs.update({"START_TIME": 2e-6, "SPECIMEN_VELOCITY": [3200, 5900]})
        if wedge:
            normal = np.array([np.sin(tilt), 0, np.cos(tilt)])  # the specimen's z
            probe.attrs.update(
                {"WEDGE_SURFACE_NORMAL": -normal, "WEDGE_SURFACE_POINT": wedge * normal}
            )
            sequence.attrs["WEDGE_VELOCITY"] = [1100, 2330]
        laws = []
        for element in range(len(ELEMENTS)):
            law = sequence.create_group(f"LAW<{element + 1}>")
            law["ELEMENT"] = [element + 1]
            law.create_dataset("PROBE", data=[probe.ref], dtype=h5py.ref_dtype)
            laws.append(law.ref)
        references = {"TRANSMIT_LAW": [laws[n] for n in TX], "RECEIVE_LAW": [laws[n] for n in RX]}
        for name, each in (references | {"PROBE_LIST": [probe.ref]}).items():
            sequence.create_dataset(name, data=each, dtype=h5py.ref_dtype)
        sequence["MFMC_DATA"] = frames
        sequence["PROBE_PLACEMENT_INDEX"] = np.indices(frames.shape[:2])[0] + 1
        sequence["PROBE_POSITION"] = np.array(places, float)[:, None]
        sequence["PROBE_X_DIRECTION"] = [[[np.cos(tilt), 0, np.sin(tilt)]]] * len(places)
        sequence["PROBE_Y_DIRECTION"] = [[[0.0, 1, 0]]] * len(places)
        amend(sequence)

    return hdf5(write)


def nde(frames, *, angle=0.0, height=0.0, coupling="angleBeamWedge", amend=lambda setup: None):
    """NDE 4, with a mounting location 10 mm behind the wedge's front. `amend` edits the Setup."""
    path, rows = "/Public/Groups/0/Datasets/0-AScanAmplitude", frames.reshape(len(frames), -1)
    timing = {"probeId": 0, "ascanStart": 2e-6, "ascanLength": 4e-8 * frames.shape[2]}
    beams = [
        {
            "pulsers": [{"probeId": 0, "elementId": emitter, "delay": 0.0}],
            "receivers": [timing | {"elementId": each} for each in RX[emitter == TX].tolist()],
        }
        for emitter in range(len(ELEMENTS))
    ]
    dimensions = [
        {"axis": "UCoordinate", "quantity": len(rows), "resolution": 0.001},
        {"axis": "StackedAScan", "quantity": rows.shape[1], "resolution": 4e-8},
    ]
    group = {
        "datasets": [{"dataClass": "AScanAmplitude", "path": path, "dimensions": dimensions}],
        "processes": [{"ultrasonicMatrixCapture": {"acquisitionPattern": "HMC", "beams": beams}}],
    }
    axis = {"elementGap": 1e-4, "elementLength": 9e-4, "elementQuantity": len(ELEMENTS)}
    probe = {
        "id": 0,
        "phasedArrayLinear": {"primaryAxis": axis, "secondaryAxis": axis | {"elementQuantity": 1}},
        "wedgeAssociation": {"wedgeId": 0, "mountingLocationId": 0},
    }
    mounting = {"id": 0, "wedgeAngle": angle, "primaryOffset": -0.01, "tertiaryOffset": height}
    wedge = {"id": 0, coupling: {"longitudinalVelocity": 2330, "mountingLocations": [mounting]}}
    steel = {
        "id": 0,
        "plateGeometry": {"material": {"longitudinalWave": {"nominalVelocity": 5890}}},
    }
    setup = {"groups": [group], "probes": [probe], "wedges": [wedge], "specimens": [steel]}
    amend(setup)

    def write(file):
        file["Public/Setup"], file[path] = json.dumps(setup), rows

    return hdf5(write)


def damaged_copies(data, count, *, within=None):
    """Seeded: cut short, or with wrong bytes, which may be kept `within` two offsets."""
    random = np.random.default_rng(1)
    for number in range(count):
        if number % 5 == 0:
            yield data[: random.integers(len(data))]
            continue
        copy = np.frombuffer(data, "u1").copy()
        places = random.integers(*(within or (len(data),)), size=1 + number % 6)
        copy[places] = random.choice([0, 1, 0x7F, 0x80, 0xFF, *b"09-e,", number % 256], len(places))
        yield copy.tobytes()
