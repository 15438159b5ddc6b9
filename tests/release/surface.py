"""What a program can rely on: names, signatures, the members of results, and flags.

``freeze.py`` records this for a release, and the tests hold later code to the record.
"""

import argparse
import inspect
from dataclasses import fields, is_dataclass
from importlib import import_module
from operator import attrgetter

import repairkit as rk
from repairkit.cli import _parser

MODULES = ("", "classroom", "explorers", "scenes", "papers", "datasets")
HOOKS = ("_intensity", "_cumulative", "_rule", "_meaning")
PROTOCOLS = ("__len__", "__iter__", "__getitem__", "__contains__", "__call__", "_repr_html_")
DOCUMENTED_IMPORTS = ("repairkit.models.effects:Rule", "repairkit.workbench:Workbench")


def resolve(name):
    """The object for ``module:attribute.attribute``, as an import statement would find it."""
    module, _, chain = name.partition(":")
    found = import_module(module)
    if chain and not hasattr(found, first := chain.split(".")[0]):
        import_module(f"{module}.{first}")
    return attrgetter(chain)(found) if chain else found


def _is_simple(value):
    if isinstance(value, tuple):
        return all(map(_is_simple, value))
    return value is None or type(value) in (bool, int, float, str)


def parameters(function):
    """Each parameter, in order, as ``name kind`` or ``name kind default``. ``...`` is any other default."""
    described = []
    for each in inspect.signature(function).parameters.values():
        if not each.name.startswith("_"):
            default = repr(each.default) if _is_simple(each.default) else "..."
            described.append(
                f"{each.name} {each.kind.name}" + f" {default}" * (each.default is not each.empty)
            )
    return described


def members(subject):
    """The public members of a class or an object, with the parameters of those that are methods."""
    kind = subject if inspect.isclass(subject) else type(subject)
    names = {*dir(subject), *(each.name for each in (fields(kind) if is_dataclass(kind) else ()))}
    # What a class inherits from another package, such as a widget's traits, is that package's promise.
    foreign = [base for base in kind.__mro__ if not base.__module__.startswith("repairkit")]
    names -= {name for base in foreign for name in dir(base)} - set(vars(kind))
    found = {}
    for name in sorted(names):
        if name in HOOKS + PROTOCOLS or not name.startswith("_"):
            member = getattr(kind, name, None)
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            found[name] = parameters(member) if is_method and name not in PROTOCOLS else None
    return found


def describe(value):
    """The record of one public name."""
    if inspect.isclass(value):
        if issubclass(value, Exception):
            return {}
        # A fleet or a fit comes from a function, and the reference offers no constructor for it.
        made_by_the_kit = any(name.startswith("_") for name in getattr(value, "__dataclass_fields__", ()))
        return {"members": members(value)} | ({} if made_by_the_kit else {"parameters": parameters(value)})
    return {"parameters": parameters(value)} if callable(value) else {}


def public_names():
    """Every public name, in the form that :func:`resolve` takes."""
    names = [f"repairkit:explorers.{name}" for name in rk.explorers.catalogue()]
    for module in MODULES:
        listed = getattr(rk, module).__all__ if module else rk.__all__
        names += [f"repairkit:{module}{'.' * bool(module)}{name}" for name in listed]
    return sorted([*names, *DOCUMENTED_IMPORTS])


def results():
    """One real object of each kind that public calls return, by the call that makes it."""
    lhd, cooler = rk.datasets.load("lhd"), rk.datasets.load("cooler")
    fit, constant = rk.fit(lhd), rk.fit(lhd, rk.Homogeneous)
    palt = rk.fit_palt(rk.datasets.load("palt"))
    costs = rk.Costs(repair=2000, pm=800, replacement=4000)
    policy = rk.periodic_policy(rk.Model(rk.PowerLaw(shape=2.5, scale=100), pm=rk.KijimaI(0.3)), costs)
    bathtub = rk.fit(rk.datasets.load("lhd_a"), rk.SuperposedLogLinear)
    report = rk.report(rk.Fleet.from_times([10, 30, 70], end=100))
    sheet = rk.classroom.sheet("foundations", "a student", version=1)
    ledger = rk.papers.ledger("accelerated_tests")
    return {
        "datasets.load": cooler,
        "fit": fit,
        "fit.forecast": fit.forecast(100),
        "fit.turning_point": bathtub.turning_point(),
        "bootstrap": rk.bootstrap(constant, samples=50, seed=0),
        "goodness_of_fit": rk.goodness_of_fit(fit, samples=99, seed=0),
        "mcf": rk.mcf(lhd),
        "likelihood_ratio": rk.likelihood_ratio(constant, fit),
        "select": rk.select([constant, fit], samples=200, seed=0),
        "simulation_study": rk.simulation_study(fit.model, runs=10, seed=0, end=3000),
        "fit_mixed": rk.fit_mixed(lhd, rk.Homogeneous),
        "fit_mixed_counts": rk.fit_mixed_counts(lhd),
        "compare_mixed": rk.compare_mixed(lhd, [rk.PowerLaw]),
        "fit_palt": palt,
        "fit.exact_shape": fit.exact_shape(),
        "palt_plan": rk.palt_plan(shape=2, scale=10, acceleration=2, systems=6, failures=10),
        "periodic_policy": policy,
        "periodic_policy.unequal": policy.unequal(),
        "threshold_policy": rk.threshold_policy(bathtub.model.baseline, rho=0.5, cost_ratio=2),
        "report": report,
        "report.findings": report.findings[0],
        "report.section": report.section("summary"),
        "explore": rk.explore(fit.model.baseline),
        "scenes.scene_of": rk.scenes.scene_of(lhd),
        "classroom.sheet": sheet,
        "classroom.sheet.feedback": sheet.feedback(next(iter(sheet._tasks)), 1.0),
        "papers.ledger": ledger,
    }


def commands(parser=None, name="repairkit"):
    """Each command's flags and positional arguments, with their choices and simple defaults."""
    found = {name: {}}
    positions = 0
    for action in (parser or _parser())._actions:
        if isinstance(action, argparse._SubParsersAction):
            for word, command in action.choices.items():
                found |= commands(command, f"{name} {word}")
            continue
        positions += not action.option_strings
        for flag in action.option_strings or [f"argument {positions}"]:
            found[name][flag] = {
                "takes_value": action.nargs != 0,
                "required": action.required and action.nargs not in ("?", "*"),
                "choices": list(action.choices or ()),
                "default": action.default if _is_simple(action.default) else None,
            }
    return found
