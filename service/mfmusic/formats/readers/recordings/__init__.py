"""Traces that come without their antennas: WAV, NPY and the exports of oscilloscopes."""
