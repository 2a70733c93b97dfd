"""Signals that cannot be trusted."""

from trunkml.recording import Recording


def screen(recording: Recording) -> Recording:
    return recording
