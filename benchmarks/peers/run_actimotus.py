"""Run by benchmarks.activities where acti-motus is installed. Takes pairs of SOURCE.parquet RESULT.json."""

import json
import logging
import sys
import time
from pathlib import Path

import pandas as pd
from actimotus import Activities, Features

logging.disable(logging.WARNING)
for source, result in zip(sys.argv[1::2], sys.argv[2::2], strict=True):
    table = pd.read_parquet(source)
    table.index = pd.to_datetime(table.pop("time_s"), unit="s", utc=True).rename("datetime")
    start = time.process_time()
    thigh, trunk = (
        Features().compute(table.filter(like=site).set_axis(["acc_x", "acc_y", "acc_z"], axis=1).dropna())
        for site in ("thigh_right", "pelvis")
    )
    found = Activities(orientation=True).compute(thigh, trunk=trunk)[0]["activity"]
    seconds = time.process_time() - start
    content = {
        "seconds": seconds,
        "time_s": [t.timestamp() for t in found.index],
        "names": found.astype(str).tolist(),
    }
    Path(result).write_text(json.dumps(content))
