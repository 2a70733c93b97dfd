import json
import shlex
import urllib.error
import urllib.request
from contextlib import chdir
from urllib.parse import urlencode

import pytest
from scipy.spatial.transform import Rotation

import trunkml
from tests.io import layouts
from trunkml.app.routes import serving_app

RATE_HZ = 25
SERIALS = {"pelvis": "00B42279", "thorax": "00B42268"}


class Refused(Exception):
    pass


class Client:
    """Asks the server as the page does."""

    def __init__(self, address, folder):
        self.address, self.folder = address, folder
        self.opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def fetch(self, path, body=None, method="GET"):
        try:
            with self.opener.open(urllib.request.Request(self.address + path, body, method=method)) as answer:
                return answer.read()
        except urllib.error.HTTPError as error:
            with error:
                raise Refused(json.load(error)["error"] if error.code == 400 else error.code) from None

    def ask(self, action, **values):
        return json.loads(self.fetch(f"api/{action}", json.dumps(values).encode(), "POST"))

    def upload(self, files):
        drop = self.ask("begin_drop")["drop"]
        for name, content in files.items():
            body = content.encode() if isinstance(content, str) else content
            self.fetch(f"upload?{urlencode({'drop': drop, 'name': name})}", body, "PUT")
        return drop

    def add(self, files):
        return self.ask("end_drop", drop=self.upload(files), own_files=[])

    def trials(self):
        return trunkml.read_study(self.folder).trials


@pytest.fixture
def app(tmp_path):
    with serving_app(tmp_path / "project") as address:
        yield Client(address, tmp_path / "project")


@pytest.fixture(scope="session")
def shift():
    return trunkml.simulate_trial("shift", 4, duration_s=90, rate_hz=RATE_HZ)


@pytest.fixture(scope="session")
def table(shift):
    return trunkml.to_table(shift.recording).to_csv(index=False, float_format="%.5f")


@pytest.fixture(scope="session")
def xsens(shift):
    """The shift as MT Manager exports it: a file per sensor, which only its serial number names."""

    def files(trial="000", **options):
        found = {}
        for site, serial in SERIALS.items():
            sensor = shift.recording.sensors[site]
            rotation = Rotation.from_quat(sensor.quaternion, scalar_first=True)
            truth = layouts.Truth(shift.recording.time_s, rotation, sensor.gyr_rads)
            found[f"MT_012005D6_{trial}_{serial}.txt"] = layouts.xsens_mt(truth, RATE_HZ, **options)
        return found

    return files


@pytest.fixture
def run_shown(cli):
    """Run a command that the app shows, in its folder, into another output."""

    def run(app, command, output):
        program, *words, _ = shlex.split(command)
        with chdir(app.folder):
            result = cli(*words, output)
        assert (program, result.exit_code) == ("trunkml", 0), result.output

    return run
