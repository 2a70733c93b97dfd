import re

import pytest

from tests.risk.timelines import FIXTURES, hold, rated, steps, verdict
from trunkml.errors import InputError
from trunkml.risk.rules.assessment import Assessment, load_assessment
from trunkml.risk.rules.limits import load_rules, packaged_text
from trunkml.risk.settings import RiskSettings

OWN_RULES = FIXTURES / "rules_v1.toml"


def saved(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "own.toml").write_text(text, encoding)
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_unchanged_copy_is_the_built_in_rules(tmp_path, encoding):
    assert load_rules(saved(tmp_path, packaged_text("rules"), encoding)) == load_rules()


def test_own_rules_replace_add_and_drop():
    table = steps(hold(8, inclination=85), hold(50, inclination=25), hold(42, inclination=-8))
    analysis = rated(table, rules=OWN_RULES)
    assert analysis.whole.zones["inclination"].green == pytest.approx(92)
    deep = verdict(analysis, "iso_11226.deep")
    assert (deep.level, deep.method, deep.source) == (
        "green",
        "Works agreement",
        "Works agreement, section 4",
    )
    assert verdict(analysis, "ramp_ii.stooped").level == "yellow"
    assert not [own for own in analysis.verdicts if own.id.startswith("owas")]


def test_a_changed_figure_does_not_pass_for_the_source(tmp_path):
    text = packaged_text("rules").replace(
        "deep = { over_deg = 60, confirmed", "deep = { over_deg = 80, confirmed"
    )
    rules = load_rules(saved(tmp_path, text))
    assert (rules.iso_11226.name, rules.iso_11226.deep.confirmed) == ("ISO 11226, changed", False)
    assert rules.iso_11226.source.startswith("Changed in own.toml")
    assert rules.dose.twist.confirmed and rules.en_1005_4 == load_rules().en_1005_4


def test_a_changed_figure_with_its_own_source_inherits_neither_name_nor_confirmation(tmp_path):
    text = '[iso_11226]\nsource = "Ours"\ndeep.over_deg = 50\ntwist = {over_deg = 15, confirmed = true}'
    method = load_rules(saved(tmp_path, text)).iso_11226
    assert (method.name, method.source) == ("ISO 11226, changed", "Ours")
    assert (method.deep.confirmed, method.twist.confirmed) == (False, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "[traffic_light.inclination]\nyelow_deg = 3",
            "inclination.yelow_deg: no such entry. Did you mean 'yellow_deg'",
        ),
        (
            "[traffic_light.rotation]\nyellow_deg = 30",
            "traffic_light.rotation: yellow_deg and red_deg do not rise",
        ),
        ("[general]\nhysteresis_deg = '2'", "general.hysteresis_deg: found '2'. Give a number"),
        ("[general]\nhysteresis_deg = nan", "Give a number"),
        ("[general]\nhysteresis_deg = true", "Give a number"),
        ("[general]\nhysteresis_deg = -1", "Give 0 to 10"),
        ("[general]\nhysteresis_deg = 2,5", "not valid TOML"),
        ("general = 3", "Give a table"),
        ("[en_1005_4.bent]\nstatic = 'fine'", "Give one of 'acceptable'"),
        ("[iso_11226.holding_time]\nlimits_s = [60]", "differ in length"),
        ("[rula.total]\ntable_c = [[1]]", "table_c has the wrong shape"),
        ("[reba.trunk]\nmost_added = 2", "can leave the tables"),
        ("[ramp_ii.limits.own]\nyellow_min = 1", "no value for red_min"),
        ("[cohort.limits.own]\nover_percent = 1", "no posture is named"),
        ("format_version = 2", "upgrade trunkml"),
    ],
)
def test_bad_rules_name_the_entry(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"own\.toml.*{re.escape(message)}"):
        load_rules(saved(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "[rula]\nneck = 2",
            "rula: no value for lower_arm, wrist, wrist_twist, legs",
        ),
        ("[tasks.a.reba]\nload = 1", "tasks.a.reba: no value for lower_arm"),
        ("trunk_supported = 'yes'", "Give true or false"),
        ("tasks = 3", "each task needs a table"),
        (packaged_text("assessment").replace("# [reba]", "[reba]"), "reba: no value for"),
    ],
    ids=range(5),
)
def test_an_incomplete_assessment_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_assessment(saved(tmp_path, text))


def test_the_form_assumes_nothing_and_works_once_filled_in(tmp_path):
    form = packaged_text("assessment")
    assert load_assessment(saved(tmp_path, form)) == Assessment()
    sheets = form[form.index("# [rula]") :]
    filled = re.sub(r"(?m)^# (\w+ =)  ", r"\1 1 ", re.sub(r"(?m)^# (\[r\w+\])", r"\1", sheets))
    assert load_assessment(saved(tmp_path, filled)).throughout.reba.coupling == 1
    with pytest.raises(InputError, match=r"rula\.neck: found '9'\. Give 1 to 6"):
        load_assessment(saved(tmp_path, filled.replace("neck = 1", "neck = 9")))


@pytest.mark.parametrize(
    "options", [{"workday_h": 0}, {"workday_h": float("nan")}, {"backward_margin_deg": -1}]
)
def test_settings_out_of_range(options):
    with pytest.raises(InputError):
        RiskSettings(**options)


def test_an_old_copy_of_the_rules_cannot_confirm_what_is_trunkmls_own(tmp_path):
    rules = load_rules(saved(tmp_path, "[iso_11226]\ntwist = { over_deg = 10, confirmed = true }"))
    assert rules == load_rules()


@pytest.mark.parametrize("text", ["", "\n", "# nothing yet\n"])
def test_a_file_with_no_entries_changes_nothing(tmp_path, text):
    assert load_rules(saved(tmp_path, text)) == load_rules()
