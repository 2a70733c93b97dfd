"""Naming a file that cannot be read for what it is."""

from pathlib import PurePath

from trunkml.errors import InputError
from trunkml.io.files import File
from trunkml.io.formats import optical
from trunkml.io.formats.layouts import finding
from trunkml.io.tables.header import Sheet
from trunkml.io.tables.workbooks import OLD_OFFICE

_AS_CSV = "Export it as csv."
_OTHER_TABLES = {
    ("subject", "recording"): ("a study table", "Give it to batch, train, evaluate or validate."),
    ("time_s", "flexion_deg"): (
        "a table of angles",
        "Name it as a study's reference, and give the sensors' file.",
    ),
    ("start_s", "end_s"): ("a table of intervals", "Give it as tasks or labels, beside the sensors' file."),
}
_BY_START = {
    b"\x89HDF": ("an HDF5 file", _AS_CSV),
    b"\xfa\xff": ("an Xsens .mtb log", "Export it as text from MT Manager."),
    b"SQLite": ("a database", _AS_CSV),
    b"SBEM": ("a Movesense logbook", "Convert it to JSON with Movesense's sbem2json."),
    b"RIFF": ("a wav or video file", "If it is from OmGui, give the .cwa file instead."),
    b"<": ("XML or a web page", "Give the sensors' own export."),
    b"{": ("JSON", _AS_CSV),
    b"[": ("JSON", _AS_CSV),
    b"%PDF": ("a PDF", "Give the sensors' own export."),
    b"MATLAB": ("a MATLAB file", "Save it as csv."),
}
# The makers' closed formats, and open ones that were not recognised.
_BY_ENDING = {
    ".agd": ("an ActiGraph file of counts per epoch", "Give the .gt3x file."),
    ".datx": ("an activPAL file", "Export its raw acceleration as csv, and use --mapping."),
    ".hpf": ("a Delsys EMGworks recording", "Export it as csv with the Delsys File Utility."),
    ".shpf": ("a Delsys Trigno Discover recording", _AS_CSV),
    ".mvn": ("an Xsens MVN recording", "Export it as MVNX or xlsx."),
    ".tak": ("a Motive take", "Export it as csv or C3D."),
    ".qtm": ("a Qualisys recording", "Export it as tsv or C3D."),
    ".x2d": ("Vicon camera data", "Export the trial as csv or C3D from Nexus."),
    ".fbx": ("an FBX animation", "Export it as BVH."),
    ".cwa": ("an Axivity file without its header", "Download it again."),
    ".gt3x": ("an ActiGraph file without its info.txt or its log", "Download it again."),
}


def is_other_kind(file: File) -> bool:
    return file.start.startswith(tuple(_BY_START))


def by_ending(name: str, shown: str) -> InputError | None:
    known = _BY_ENDING.get(PurePath(name).suffix.lower())
    return _cannot_read(known, shown) if known else None


def what_file(file: File, sheet: Sheet) -> InputError | None:
    """The error for a file that is known by its name or first bytes."""
    if error := by_ending(file.name, file.shown):
        return error
    if file.start.startswith(OLD_OFFICE) and not sheet.pages:
        kind = "an old Excel workbook that is damaged, or one with a password"
        return _cannot_read((kind, "Save it as xlsx or CSV."), file.shown)
    known = next((own for start, own in _BY_START.items() if file.start.startswith(start)), None)
    return _cannot_read(known, file.shown) if known else None


def what_export(file: File, sheet: Sheet) -> InputError | None:
    """The error for a table that a known system has written."""
    if optical.has_markers(file, sheet):
        return InputError(
            "these are optical markers, not a sensor recording",
            "Name the file as a study's reference.",
            file.shown,
        )
    return finding.unusable(sheet)


def what_table(sheet: Sheet) -> InputError:
    for keys, (kind, remedy) in _OTHER_TABLES.items():
        if sheet.closest(keys).has(*keys):
            return InputError(f"this is {kind}, not a recording", remedy, sheet.shown)
    header = sheet.closest(["time_s"])
    return header.error(
        f"no sensor columns such as thorax_qw or pelvis_acc_x_ms2, and not a known export "
        f"(found: {header.listing})",
        "Rename the columns, or describe them with --mapping FILE.",
    )


def _cannot_read(known: tuple[str, str], shown: str) -> InputError:
    return InputError(f"this is {known[0]}, which cannot be read", known[1], shown)
