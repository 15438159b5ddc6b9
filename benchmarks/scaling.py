"""Import time, and time and memory as the log grows. Each figure comes from a fresh process."""

import subprocess
import sys
import tempfile
from pathlib import Path

import repairkit as rk

PROGRAM = """
import pathlib, re, time
{setup}
began = time.perf_counter()
{work}
seconds = time.perf_counter() - began
status = pathlib.Path("/proc/self/status")
peak = int(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1]) / 1000 if status.exists() else float("nan")
print(f"{{seconds:.3f}} s, {{peak:.0f}} MB")
"""
FITS = {
    "power law": "rk.fit(fleet).se",
    "Engelhardt-Bain": "rk.fit(fleet, rk.EngelhardtBain).se",
    "Kijima II repair": "rk.fit(fleet, repair=rk.KijimaII).se",
    "MCF": "rk.mcf(fleet)",
}


def measure(work: str, setup: str = "") -> str:
    program = PROGRAM.format(setup=setup, work=work)
    return subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout.strip()


def main() -> None:
    print(f"import repairkit: {measure('import repairkit')}")
    print(f"import, with rk.read and rk.fit loaded: {measure('import repairkit as rk; rk.read, rk.fit')}")
    print("Time and peak memory (target: linear, under 1,000 MB)")
    model = rk.Model(rk.PowerLaw(shape=1.5, scale=30), repair=rk.KijimaII(0.97))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        for systems in (1000, 10_000):
            model.simulate(systems, failures=100, seed=1).to_frame().to_csv(path, index=False)
            loaded, read = (
                "import repairkit as rk; rk.read, rk.fit, rk.mcf",
                f"fleet = rk.read({str(path)!r})",
            )
            print(f"{100 * systems:,} failures, reading the CSV: {measure(read, loaded)}")
            for name, work in FITS.items():
                print(f"{100 * systems:,} failures, {name}: {measure(work, f'{loaded}; {read}')}", flush=True)
