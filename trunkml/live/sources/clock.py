"""A device's own times, placed on the session's clock."""

import math
from collections import deque

from trunkml.live.sources.decoder import Message

# Signals of one device may be this far out of order; a larger step is a jump, or a garbled number.
JUMP_S = 0.5
# The quickest arrival in this time shows how the clocks stand, and the difference fades over the second.
QUICKEST_OF_S, FADING_S = 5.0, 10.0
FASTEST_SLEW = 0.05
PACE_AFTER_S = 5.0


class Clock:
    """Steps between samples are the device's own. Arrival only says where its times start.

    Devices that have no clock in common are kept together by `follows_arrival`. `pace` is how many of its
    seconds pass in a real one.
    """

    def __init__(self, follows_arrival: bool, counts: bool = False) -> None:
        self._follows, self._counts = follows_arrival, counts
        self._origin_s = self._offset_s = self._latest_s = self._arrival_s = math.nan
        self._suspect: Message | None = None
        self._offsets: deque[tuple[float, float]] = deque()
        self._since = (math.nan, math.nan)
        self.pace, self.refused = 1.0, 0

    def place(self, messages: list[Message], arrival_s: float) -> list[Message]:
        """With the session's times. A message whose time jumps is kept only if the next one follows it."""
        newest_s = messages[-1][0]
        if math.isnan(self._latest_s):
            self._latest_s = first_s = messages[0][0]
            # A device on its own starts the session's clock at its first sample.
            self._origin_s = 0.0 if self._follows else arrival_s - (newest_s - first_s)
            self._anchor(arrival_s - newest_s if self._follows else -first_s)
        arrival_s -= self._origin_s
        silent_s, self._arrival_s = arrival_s - self._arrival_s, arrival_s
        if self._counts and silent_s > 2 * JUMP_S:  # samples that never came are not counted
            self._anchor(max(self._offset_s, arrival_s - newest_s))
        placed = []
        for time_s, signals in messages:
            suspect, self._suspect = self._suspect, None
            if suspect and abs(time_s - self._latest_s) > JUMP_S and 0 <= time_s - suspect[0] <= JUMP_S:
                self._jump(suspect[0], newest_s, arrival_s)
                placed.append((suspect[0] + self._offset_s, suspect[1]))
                self._latest_s = time_s
            elif suspect:
                self.refused += 1
            if abs(time_s - self._latest_s) <= JUMP_S:
                placed.append((time_s + self._offset_s, signals))
                self._latest_s = max(self._latest_s, time_s)
            else:
                self._suspect = time_s, signals
        if placed:
            self._follow(arrival_s, self._latest_s)
        return placed

    def _anchor(self, offset_s: float) -> None:
        self._offset_s, self._since = offset_s, (math.nan, math.nan)
        self._offsets.clear()

    def _jump(self, to_s: float, newest_s: float, arrival_s: float) -> None:
        """A step forward is a gap. A step back is a restart or a counter that wraps, and time goes on."""
        by_arrival_s = arrival_s - max(newest_s, to_s)
        if to_s < self._latest_s or (self._follows and self._offset_s > by_arrival_s + JUMP_S):
            self._anchor(max(by_arrival_s, self._latest_s + self._offset_s - to_s + 1e-3))

    def _follow(self, arrival_s: float, newest_s: float) -> None:
        if math.isnan(self._since[0]):
            self._since = arrival_s, newest_s
        elif arrival_s - self._since[0] > PACE_AFTER_S:
            self.pace = (newest_s - self._since[1]) / (arrival_s - self._since[0])
        if self._follows:
            before_s = self._offsets[-1][0] if self._offsets else arrival_s
            while self._offsets and self._offsets[-1][1] >= arrival_s - newest_s:
                self._offsets.pop()
            self._offsets.append((arrival_s, arrival_s - newest_s))
            while self._offsets[0][0] < arrival_s - QUICKEST_OF_S:
                self._offsets.popleft()
            slew = max(-FASTEST_SLEW, min(FASTEST_SLEW, (self._offsets[0][1] - self._offset_s) / FADING_S))
            self._offset_s += slew * min(arrival_s - before_s, 2 * JUMP_S)
