"""Time stamps as devices write them, mended in one place for every format."""

from trunkml.io.clocks.mending import mended_stream

__all__ = ["mended_stream"]
