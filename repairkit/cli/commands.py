"""``tidy``, ``fit``, ``report`` and ``app``."""

import argparse
import json
import math
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import repairkit as rk
from repairkit.cli.reading import add_reading_flags, fleet_of, reading_options, save_recipe, source_of
from repairkit.cli.serving import add_serving_flags, free_port
from repairkit.cli.spelling import for_terminal
from repairkit.data.doubts import described
from repairkit.data.fleet import headline
from repairkit.data.writing import tidy_csv, write_atomically
from repairkit.display import Summary, number, percent, summary_of
from repairkit.errors import DataError, require_level

MODELS = {
    "homogeneous": "Homogeneous",
    "power-law": "PowerLaw",
    "log-linear": "LogLinear",
    "bounded": "Bounded",
    "engelhardt-bain": "EngelhardtBain",
    "superposed-log-linear": "SuperposedLogLinear",
    "superposed-power-law": "SuperposedPowerLaw",
    "bathtub-bounded": "BathtubBounded",
    "musa-okumoto": "MusaOkumoto",
}
EFFECTS = {
    "kijima-i": "KijimaI",
    "kijima-ii": "KijimaII",
    "ari-1": "ARI1",
    "ari-infinity": "ARIInfinity",
    "nakagawa": "Nakagawa",
    "nonlinear": "Nonlinear",
    "hybrid": "Hybrid",
    "canfield": "Canfield",
    "malik": "Malik",
    "bathtub-age-reduction": "BathtubAgeReduction",
}
_COSTS = {"repair": "one repair after a failure", "pm": "one PM", "replacement": "one new system"}


def add_commands(subparsers: Any) -> None:
    """Add the commands that take a log."""

    def command(name: str, run: Callable[[argparse.Namespace], None], words: str, usage: str) -> Any:
        parser = subparsers.add_parser(
            name,
            help=words,
            description=f"{words[0].upper()}{words[1:]}.",
            usage=f"%(prog)s {usage} [options]",
        )
        parser.set_defaults(run=run)
        add_reading_flags(parser, saving=name != "app")
        return parser

    tidy = command("tidy", _tidy, "write the log as understood, as CSV", "FILE ... [-o OUT]")
    tidy.add_argument("-o", "--output", metavar="OUT", help="the file to write, in place of standard output")

    fit = command("fit", _fit, "fit one model to a log", "FILE ... [--model MODEL] [--json]")
    fit.add_argument(
        "--model", type=_named(MODELS), default="power-law", help=f"{', '.join(MODELS)} (default: power-law)"
    )
    effect = {"type": _named(EFFECTS), "metavar": "EFFECT"}
    fit.add_argument("--pm", **effect, help=f"the effect of each PM: {', '.join(EFFECTS)}")
    fit.add_argument("--repair", **effect, help="the effect of each repair (default: minimal repair)")
    fit.add_argument(
        "--fix", type=_held, action="append", metavar="NAME=VALUE", help="hold a parameter; may be repeated"
    )
    fit.add_argument(
        "--covariate", action="append", metavar="COLUMN", help="a per-system column; may be repeated"
    )
    fit.add_argument("--level", type=_number, default=0.95, help="the level of the intervals (default: 0.95)")
    fit.add_argument("--json", action="store_true", help="print JSON")

    report = command("report", _report, "write the full report on a log", "FILE ... -o OUT")
    report.add_argument(
        "-o", "--output", metavar="OUT", required=True, help="an .html page, or an .ipynb that reruns it"
    )
    for name, words in _COSTS.items():
        report.add_argument(f"--{name}-cost", type=_number, metavar="COST", help=f"the cost of {words}")
    report.add_argument(
        "--horizon", type=_number, metavar="TIME", help="how far ahead to forecast, in the log's unit"
    )
    report.add_argument("--title", help="the report's title")
    report.add_argument("--seed", type=int, default=0, help="the seed of all that is random (default: 0)")
    report.add_argument("-q", "--quiet", action="store_true", help="show no progress and no notes")

    add_serving_flags(command("app", _app, "open the workbench in a browser", "[FILE ...]"), 8866)


def _named(classes: dict[str, str]) -> Callable[[str], Any]:
    def find(text: str) -> Any:
        # Also PowerLaw, power_law and kijima2.
        wanted = re.sub(r"[\W_]", "", text.lower())
        for name in classes.values():
            if name.lower() in (wanted, wanted.replace("1", "i").replace("2", "ii")):
                return getattr(rk, name)
        if classes is MODELS and re.search("weibull|crow|amsaa|duane", wanted):
            raise argparse.ArgumentTypeError(f"{text!r} is called power-law here")
        raise argparse.ArgumentTypeError(f"{text!r} is not one of {', '.join(classes)}")

    return find


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"write {text!r} as a plain number, with a decimal point and no comma, unit or symbol"
        ) from None


def _held(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    try:
        if name:
            return name.strip(), float(value)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"write {text!r} as NAME=VALUE, such as shape=2")


def _remarks(fleet: "rk.Fleet") -> list[str]:
    """The notes and the doubts from reading, with their options as flags."""
    doubts = [f"Question: {for_terminal(described(doubt))}" for doubt in fleet.doubts]
    return [*(f"Note: {for_terminal(note)}" for note in fleet.notes), *doubts]


def _tell(fleet: "rk.Fleet") -> None:
    """Say how the log was understood, on the stream that is not the result."""
    unit = f", in {fleet.unit}" if fleet.unit else ""
    print(f"Read {headline(fleet)}{unit}.", *_remarks(fleet), sep="\n", file=sys.stderr)


def _tidy(arguments: argparse.Namespace) -> None:
    fleet = fleet_of(arguments)
    if arguments.output in (None, "-"):
        # As bytes, so that the file is UTF-8 whatever the terminal's encoding.
        sys.stdout.buffer.write(tidy_csv(fleet).encode())
    elif Path(arguments.output).suffix.lower() in (".xlsx", ".xls"):
        raise DataError("The tidy log is CSV text, not a workbook. End its name in .csv.")
    else:
        write_atomically(arguments.output, tidy_csv(fleet), fleet=fleet)
    save_recipe(arguments)
    _tell(fleet)


def _fit(arguments: argparse.Namespace) -> None:
    fleet = fleet_of(arguments)
    level = require_level(arguments.level)
    fit = rk.fit(
        fleet,
        arguments.model,
        pm=arguments.pm,
        repair=arguments.repair,
        fixed=dict(arguments.fix or ()),
        covariates=arguments.covariate,
    )
    save_recipe(arguments)
    intervals = fit.conf_int(level).to_dict("index") if fit.converged else {}
    if arguments.json:
        print(json.dumps(_record(fit, level, intervals), indent=2, allow_nan=False))
        return
    summary = summary_of(fit)
    ranges = [
        f"{name} {number(ends['lower'])} to {number(ends['upper'])}" for name, ends in intervals.items()
    ]
    said = [f"{percent(level)} profile intervals: {'; '.join(ranges)}."] if ranges else []
    notes = [*map(for_terminal, (*summary.notes, *fleet.notes, *map(described, fleet.doubts)))]
    print(Summary(summary.title, [*said, *summary.sentences], summary.table, notes).text())


def _record(fit: "rk.Fit", level: float, intervals: dict[str, dict[str, float]]) -> dict[str, Any]:
    def finite(values: Any) -> dict[str, float | None]:
        return {name: float(value) if math.isfinite(value) else None for name, value in values.items()}

    fleet = fit.fleet
    return {
        "model": fit.name,
        "converged": bool(fit.converged),
        "params": finite(fit.params),
        "se": finite(fit.se),
        "level": level,
        "conf_int": {name: finite(ends) for name, ends in intervals.items()},
        **finite({"loglik": fit.loglik, "aic": fit.aic, "bic": fit.bic}),
        "notes": [*map(for_terminal, fit.notes)],
        "data": {
            "systems": len(fleet),
            "failures": len(fleet.failure_times),
            "pms": len(fleet.pm_times),
            "unit": fleet.unit,
            "source": fleet.source,
            "simulated": fleet.simulated,
            "notes": [*map(for_terminal, fleet.notes)],
            "doubts": [for_terminal(described(doubt)) for doubt in fleet.doubts],
            "dropped": len(fleet.dropped),
        },
        "version": rk.__version__,
    }


def _report(arguments: argparse.Namespace) -> None:
    from repairkit.reporting.result import require_report_path

    prices = {name: getattr(arguments, f"{name}_cost") for name in _COSTS}
    missing = [f"--{name}-cost" for name, price in prices.items() if price is None]
    if 0 < len(missing) < len(prices):
        raise DataError(f"A PM policy needs all three costs. Add {' and '.join(missing)}.")
    costs = None if missing else rk.Costs(**prices)
    fleet = fleet_of(arguments)
    require_report_path(arguments.output, fleet)
    report = rk.report(
        fleet,
        costs=costs,
        horizon=arguments.horizon,
        title=arguments.title,
        seed=arguments.seed,
        progress=not arguments.quiet,
    )
    report.save(arguments.output)
    save_recipe(arguments)
    if not arguments.quiet:
        _tell(fleet)
        print(f"Wrote {arguments.output}")


def _app(arguments: argparse.Namespace) -> None:
    from repairkit.data.reading.load.sources import content
    from repairkit.data.reading.options import several
    from repairkit.workbench.server import serve

    options = reading_options(arguments)
    if "-" in arguments.file:
        raise DataError("The workbench cannot read standard input. Name a file, or upload it there.")
    if arguments.dataset is not None:
        options["dataset"] = arguments.dataset
        fleet_of(arguments)
    elif arguments.file:
        # Only a file that cannot be opened stops here: the workbench is the place to correct a reading.
        paths = [content(source).path for source in several(source_of(arguments))]
        options["source"] = paths if len(paths) > 1 else paths[0]
        # The page is served from another folder.
        for name in options.keys() & {"register", "pm_log", "recipe"}:
            if Path(options[name]).is_file():
                options[name] = str(Path(options[name]).resolve())
    serve(options, port=free_port(arguments), browser=not arguments.no_browser)
