"""A project to try the app on: one simulated worker before and after a change, and two colleagues."""

from trunkml.app.assessments import save_assessment
from trunkml.app.marks import save_marks
from trunkml.app.project import RECORDINGS, Project
from trunkml.recording import Trial
from trunkml.simulation.trials import Simulation
from trunkml.workflows.simulate import write_trial

MINUTES, RATE_HZ = 12, 25
_LOW = {"horizontal_cm": 45, "vertical_cm": 25, "travel_cm": 60}
_RAISED = {"horizontal_cm": 30, "vertical_cm": 75, "travel_cm": 20, "lifts_per_min": 4}
# Each recording's name, person and group, and where the loads stand.
_RECORDINGS = (
    ("Low benches", 1, "before", _LOW),
    ("Raised benches", 1, "after", _RAISED),
    ("Second worker", 2, "", _LOW),
    ("Third worker", 3, "", _LOW),
)


def add_demo(project: Project) -> list[str]:
    added = []
    for name, person, group, loads in _RECORDINGS:
        improved, subject = group == "after", f"sim{person:02d}"
        shift = Simulation(
            "shift", person, seed=int(improved), duration_s=60 * MINUTES, rate_hz=RATE_HZ, improved=improved
        )
        home = project.unused(RECORDINGS, name.lower().replace(" ", "-"))
        home.mkdir()
        files = write_trial(shift, home, f"simulated-{home.name}")
        for unneeded in ("reference", "tasks"):
            (home / files[unneeded]).unlink()
        extra = {"group": group, "origin": "simulated"}
        [key] = project.add([Trial(subject, name, home / files["recording"], extra=extra)])
        assert shift.tasks is not None
        marks = shift.tasks.rename(columns={"task": "name"}).to_dict("records")
        save_marks(project, key, "task", marks, ["break"])
        if not improved:  # a classifier is to learn one way of doing each task
            save_marks(project, key, "label", [mark for mark in marks if mark["name"] != "break"], [])
        job = {"name": "Order handling", "worker": subject, "notes": "A simulated person and job."}
        lifting = {"load_kg": 11, **loads, "coupling": "fair", "hours": 2}
        save_assessment(project, key, {"job": job, "tasks": {"lifting": {"lifting": lifting}}})
        added.append(key)
    return added
