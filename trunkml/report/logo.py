"""The assessor's logo, as an image that travels inside the page."""

import base64
from pathlib import Path

from trunkml.errors import InputError

MAX_BYTES = 2_000_000
_SIGNATURES = {b"\x89PNG": "png", b"\xff\xd8\xff": "jpeg"}


def logo_address(path: Path) -> str:
    """For an img element, in which even an SVG can run no script and fetch nothing."""
    if not path.is_file():
        raise InputError("no such logo", "Name it from the assessment file's folder.", path)
    if path.stat().st_size > MAX_BYTES:
        raise InputError("the logo is too large", f"Give one of up to {MAX_BYTES // 10**6} MB.", path)
    content = path.read_bytes()
    kind = next((kind for start, kind in _SIGNATURES.items() if content.startswith(start)), None)
    if kind is None and b"<svg" not in content[:4096]:
        raise InputError("the logo is no PNG, JPEG or SVG image", "Save it as one of those.", path)
    return f"data:image/{kind or 'svg+xml'};base64,{base64.b64encode(content).decode('ascii')}"
