"""What every source of samples offers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from trunkml.errors import Notice
from trunkml.recording import Recording, Sensor

# A sensor that sends nothing for this long is shown as silent, and the others do not wait for it.
PATIENCE_S = 0.4


@dataclass(frozen=True)
class SensorState:
    state: Literal["ok", "waiting", "disconnected", "silent", "rubbish", "frozen"]
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.state} ({self.detail})" if self.detail else self.state


class Source:
    """`sensors` have no rows. `hurried` says that more samples are ready at once.

    Times named `now_s` are those of `time.perf_counter`.
    """

    name: str
    sensors: Mapping[str, Sensor]
    ended = hurried = False
    patience_s = PATIENCE_S

    def read(self, now_s: float, last: bool = False) -> Recording | None:
        """The rows since the call before, without waiting. The `last` call holds nothing back."""
        raise NotImplementedError

    def states(self, now_s: float) -> dict[str, SensorState]:
        raise NotImplementedError

    def late(self) -> Recording | None:
        """Rows that came after later ones had been read."""
        return None

    def notices(self) -> list[Notice]:
        return []

    def close(self) -> None:
        pass
