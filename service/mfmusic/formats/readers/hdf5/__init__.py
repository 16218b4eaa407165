"""The formats that are built on HDF5: MAT 7.3, MFMC, NDE and gprMax's output."""

_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def is_hdf5(data: bytes) -> bool:
    """MATLAB puts a header of its own before it."""
    return any(data.startswith(_SIGNATURE, offset) for offset in (0, 512, 1024, 2048))
