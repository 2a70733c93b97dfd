"""Where one day ends and the next begins. The clock does not decide it, so a night shift stays whole."""

from itertools import pairwise

import numpy as np

from trunkml.risk.exposure.spans import Spans

# Longer than the break in a split shift, and no longer than the rest between two shifts.
NIGHT_S = 7 * 3600
DAY_S = 24 * 3600


def find_nights(active: Spans) -> Spans:
    """The breaks in `active` that part two days.

    More than 24 hours without a night, as when sleep is broken, is cut at its longest break, or at 24 hours.
    """
    breaks = Spans(active.end_s[:-1], active.start_s[1:])
    nights = breaks.at_least(NIGHT_S)
    cuts = list(zip(nights.start_s, nights.end_s, strict=True))
    if len(active):
        edges = [(-np.inf, active.start_s[0]), *cuts, (active.end_s[-1], np.inf)]
        for (_, start_s), (end_s, _) in pairwise(edges):
            while end_s - start_s > DAY_S + 3600:
                among = breaks[(breaks.end_s > start_s + DAY_S / 3) & (breaks.start_s < start_s + DAY_S)]
                among = among.at_least(max(among.longest_s, 1800))
                cuts.append((among.start_s[0], among.end_s[0]) if len(among) else (start_s + DAY_S,) * 2)
                start_s = cuts[-1][1]
    return Spans(*np.array(sorted(cuts)).reshape(-1, 2).T)


def days_between(nights: Spans) -> list[Spans]:
    """Together they cover all time."""
    edges_s = [-np.inf, *(nights.start_s + nights.end_s) / 2, np.inf]
    return [Spans(np.array([start_s]), np.array([end_s])) for start_s, end_s in pairwise(edges_s)]
