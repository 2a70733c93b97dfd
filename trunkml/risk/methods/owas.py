"""OWAS back codes: 1 straight, 2 bent, 3 twisted or side-bent, 4 both."""

from collections.abc import Iterator

from trunkml.risk.exposure.tasks import Schedule
from trunkml.risk.exposure.trace import Trace
from trunkml.risk.methods.scores import SCORE_ANGLES, Scores, highest, within
from trunkml.risk.rules.limits import Owas
from trunkml.risk.verdict.criterion import Criterion, Verdict


def back_codes(trace: Trace, method: Owas) -> Scores:
    valid = trace.valid["inclination"]
    bent = trace.over("inclination", method.bent_deg) | trace.past("inclination", method.bent_deg, -1)
    turned = (
        trace.over("rotation", method.twisted_deg) | trace.over("side_bend", method.side_bent_deg)
    ) & valid
    return {1: valid - bent - turned, 2: bent - turned, 3: turned - bent, 4: bent & turned}


def rate_owas(trace: Trace, method: Owas, schedule: Schedule) -> Iterator[Verdict]:
    shortest_s = trace.general.shortest_score_s
    rule = (
        f"1 straight; 2 bent over {method.bent_deg:g}°; 3 twisted over {method.twisted_deg:g}° "
        f"or side-bent over {method.side_bent_deg:g}°; 4 both. "
        f"The highest code kept for {shortest_s:g} s is named."
    )
    criterion = Criterion("owas.back", method, method, "Back code", "posture", rule, SCORE_ANGLES)
    codes = back_codes(trace, method)
    for scope in schedule.scopes:
        yield criterion.verdict(trace, scope, highest(within(codes, scope.spans), shortest_s, "code"))
