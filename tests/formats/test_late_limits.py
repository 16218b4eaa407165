"""Text that is far past a limit is refused before it is parsed."""

import tracemalloc

import pytest

from mfmusic.errors import Refusal
from mfmusic.limits import Limits
from tests.support.instruments import read_files

INDEX = b"file,receiver_azimuth_deg\na.s1p,0\n"
SMALL = Limits(max_samples=5000, max_frequencies=1000)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (b"1 0 0\n" * 110_000, "lines"),
        (b"\n" * 3_000_000 + b"1 0 0\n", "lines"),
        (b"1 0 0\n" * 100_000, "1,000 frequencies"),
        (b"0 0\n" * 100_000, "5,000 samples"),
        (b"1" + b" 0 0" * 700_000, "5,000 samples"),
    ],
    ids=range(5),
)
def test_a_touchstone_file(body, words):
    files = {"index.csv": INDEX, "a.s1p": b"# GHz S RI R 50\n" + body}
    tracemalloc.start()
    try:
        with pytest.raises(
            Refusal, match=f"{words}; export fewer, or raise MFMUSIC_MAX"
        ) as refusal:
            read_files(files, SMALL, backscatter=True)
        assert tracemalloc.get_traced_memory()[1] < 8 * len(body) + 2**22
    finally:
        tracemalloc.stop()
    assert refusal.value.problem.status == 413


@pytest.mark.parametrize(
    "header", [b"wavenumber,receiver_azimuth_deg,real,imag", b"time_s,x_m,y_m,trace"], ids=range(2)
)
def test_a_table_s_rows_are_counted_before_any_is_parsed(header):
    data = header + b"\n1,1,bad,1\n" + b"-1,1,1,1\n" * 6000
    with pytest.raises(Refusal, match="raise MFMUSIC_MAX"):
        read_files(data, SMALL.model_copy(update={"max_trace_samples": 5000}))


def test_a_table_of_empty_lines():
    data = b"wavenumber,receiver_azimuth_deg,real,imag\n1,0,1,1\n" + b"\n" * 3_000_000
    with pytest.raises(Refusal, match="lines are empty or comments"):
        read_files(data, backscatter=True)
