"""How long reading takes, and how much memory it needs, beside the targets."""

import json
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd

import repairkit as rk

# A process of its own, so that the peak memory is that of reading alone.
READ_FILE = """
import json, re, sys, time
import repairkit as rk
read = rk.read
began = time.process_time()
try:
    outcome = f"{len(read(sys.argv[1], **json.loads(sys.argv[2])).failure_times):,} failures"
except rk.DataError:
    outcome = "refused"
seconds = time.process_time() - began
try:
    peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1000
except OSError:
    peak = float("nan")
print(json.dumps([outcome, seconds, peak]))
"""


def simulated_log(systems: int, rows_each: int, *, named: bool = True) -> pd.DataFrame:
    """A tidy table of simulated failures, with an end row for each system."""
    ages = np.sort(np.random.default_rng(1).random((systems, rows_each)) * 1000, axis=1)
    ids = np.array([f"pump {n}" for n in range(systems)], dtype=object) if named else np.arange(systems)
    events = (["failure"] * (rows_each - 1) + ["end"]) * systems
    return pd.DataFrame({"system": ids.repeat(rows_each), "time": ages.ravel(), "event": events})


def simulated_export(rows: int) -> pd.DataFrame:
    """Simulated work orders of ten years, in order of date, with 50 to a system and a few bad rows."""
    random = np.random.default_rng(2)
    minutes = np.sort(random.integers(0, 3650 * 1440, rows))
    export = pd.DataFrame(
        {
            "Asset": np.char.add("P-", random.integers(0, rows // 50, rows).astype(str)),
            "Date": np.datetime64("2015-01-01T00:00") + minutes,
            "Type": random.choice(["CM", "PM", "Inspection"], rows, p=[0.7, 0.2, 0.1]),
            "Status": random.choice(["Closed", "Cancelled"], rows, p=[0.98, 0.02]),
            "Cost": random.integers(50, 5000, rows),
        }
    )
    export.loc[::1000, "Asset"] = ""
    return export


def time_frame(frame: pd.DataFrame) -> float:
    """The least CPU time of several readings, in milliseconds."""
    repeats = max(3, 20_000 // len(frame))
    return (
        1000
        * min(timeit.repeat(lambda: rk.read(frame), timer=process_time, number=repeats, repeat=7))
        / repeats
    )


def time_file(path: Path, **options: object) -> str:
    """What came of reading a file, with its CPU time and peak memory."""
    run = subprocess.run(
        [sys.executable, "-c", READ_FILE, path, json.dumps(options)], capture_output=True, check=True
    )
    outcome, seconds, peak = json.loads(run.stdout)
    return f"{outcome}, {seconds:.2f} s, {peak:.0f} MB"


def floor(path: Path, separator: str = ",") -> str:
    """The CPU time that pandas takes only to split the same file into cells."""
    began = process_time()
    pd.read_csv(path, sep=separator, dtype=object)
    return f"pandas alone: {process_time() - began:.2f} s"


def main() -> None:
    for systems, rows_each in ((3, 20), (1000, 100)):
        for named in (True, False):
            frame = simulated_log(systems, rows_each, named=named)
            ids = "text" if named else "integer"
            print(f"DataFrame, {len(frame):,} rows, {ids} ids: {time_frame(frame):.2f} ms")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        for systems in (1000, 10_000):
            frame = simulated_log(systems, 101)
            frame.to_csv(path, index=False)
            print(f"CSV: {time_file(path)} ({floor(path)}; target: a million in 3 s, under 1,000 MB)")
            frame.to_csv(path, index=False, sep=";", decimal=",")
            print(f"CSV with decimal commas: {time_file(path)} ({floor(path, ';')})")
        options = {"where": {"Status": "Closed"}, "labels": {"Inspection": "ignore"}, "bad_rows": "drop"}
        for rows in (100_000, 1_000_000):
            simulated_export(rows).to_csv(path, index=False)
            print(f"Raw export of {rows:,} rows: {time_file(path, **options)} ({floor(path)})")
        path.write_text("A,1,failure\n" * 5_100_000)
        print(f"CSV of 5,100,000 rows: {time_file(path)} (target: refused quickly)")
        simulated_log(1000, 101).to_excel(path := path.with_suffix(".xlsx"), index=False)
        print(f"Workbook: {time_file(path)}")


if __name__ == "__main__":
    main()
