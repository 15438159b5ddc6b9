"""Import time, and time and memory as the log grows. Each figure is the median of three fresh processes."""

import statistics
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
print(seconds, peak)
"""
FITS = {
    "power law": "rk.fit(fleet).se",
    "Engelhardt-Bain": "rk.fit(fleet, rk.EngelhardtBain).se",
    "Kijima II repair": "rk.fit(fleet, repair=rk.KijimaII).se",
    "MCF": "rk.mcf(fleet)",
}


def measure(work: str, setup: str = "") -> tuple[float, float]:
    """Seconds, and the process's peak memory in MB."""
    command = [sys.executable, "-c", PROGRAM.format(setup=setup, work=work)]
    runs = [subprocess.run(command, capture_output=True, check=True).stdout.split() for _ in range(3)]
    seconds, peak = (statistics.median(map(float, each)) for each in zip(*runs, strict=True))
    return seconds, peak


def main() -> None:
    loaded = "import repairkit as rk; rk.read, rk.fit, rk.mcf"
    print(f"import repairkit: {measure('import repairkit')[0]:.3f} s")
    print(f"import, with rk.read, rk.fit and rk.mcf loaded: {measure(loaded)[0]:.2f} s")
    print("100,000 and 1,000,000 failures (target: about 10 times as long, under 1,000 MB)")
    model = rk.Model(rk.PowerLaw(shape=1.5, scale=30), repair=rk.KijimaII(0.97))
    with tempfile.TemporaryDirectory() as folder:
        reads = []
        for systems in (1000, 10_000):
            path = Path(folder) / f"{systems}.csv"
            model.simulate(systems, failures=100, seed=1).to_frame().to_csv(path, index=False)
            reads.append(f"fleet = rk.read({str(path)!r})")
        for name, work in {"reading the CSV": None, **FITS}.items():
            small, large = (
                measure(work, f"{loaded}; {read}") if work else measure(read, loaded) for read in reads
            )
            print(
                f"{name}: {small[0]:.3f} s and {large[0]:.3f} s, {large[0] / small[0]:.1f} times as long; "
                f"{small[1]:.0f} MB and {large[1]:.0f} MB",
                flush=True,
            )


if __name__ == "__main__":
    main()
