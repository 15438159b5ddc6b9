"""The commands, as a user types them."""

import inspect
import io
import json
import os
import shlex
import subprocess
import sys

import nbformat
import pytest

import repairkit as rk
from repairkit.cli import commands, main
from repairkit.cli.spelling import flags
from repairkit.cli.terminal import spell_out_symbols

MESSY = "Pumps\n\nAsset;Hours;Type\n=1+1;10,5;Action\n=1+1;45;Action\n=1+1;100;End\n펌프 3;30;Action\n펌프 3;80;End\n"
FLEET = rk.Fleet.from_times({"=1+1": [10.5, 45], "펌프 3": [30]}, end={"=1+1": 100, "펌프 3": 80})
LABEL = ["--label", "Action=failure"]


@pytest.fixture
def log(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text(MESSY, encoding="utf-16")
    return path


@pytest.fixture
def run(capsys):
    def command(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return command


def test_tidy_output_reads_back_and_notes_stay_out_of_it(run, log):
    status, out, err = run("tidy", log, *LABEL)
    assert (status, rk.read(io.StringIO(out))) == (0, FLEET)
    assert "'=1+1,10.5,failure,hours" in out
    assert "'Action' as failure" in err
    assert run("tidy", log, *LABEL, "-o", copy := log.with_name("tidy.csv"))[:2] == (0, "")
    assert copy.read_text(encoding="utf-8") == out


def test_fit_gives_the_published_valve_seat_estimates(run):
    record = json.loads(run("fit", "--dataset", "valve_seats", "--model", "power-law", "--json")[1])
    assert record["params"] == pytest.approx({"shape": 1.39958, "scale": 553.643}, rel=1e-5)
    assert record["conf_int"]["shape"]["lower"] < 1.39958 < record["conf_int"]["shape"]["upper"]
    assert (record["data"]["failures"], record["data"]["unit"]) == (48, "days")
    assert "553.6" in run("fit", "--dataset", "valve_seats")[1]


def test_fit_passes_on_its_options(run):
    out = run(
        "fit", "--dataset", "cooler", "--model", "LogLinear", "--pm", "kijima1", "--fix", "pm_a=0.5", "--json"
    )[1]
    record = json.loads(out)
    expected = rk.fit(rk.datasets.load("cooler"), rk.LogLinear, pm=rk.KijimaI, fixed={"pm_a": 0.5})
    assert (record["loglik"], record["se"]["pm_a"]) == (expected.loglik, None)
    out = run("fit", "--dataset", "lhd", "--repair", "kijima-ii", "--covariate", "age_group", "--json")[1]
    assert len(json.loads(out)["params"]) == 5


def test_fit_shows_what_reading_assumed(run, log):
    assert "'Action' as failure" in run("fit", log, *LABEL)[1]


def test_every_model_and_effect_has_a_name():
    public = [getattr(rk, name) for name in rk.__all__ if name[0].isupper()]
    for base, names in ((rk.Baseline, commands.MODELS), (rk.Effect, commands.EFFECTS)):
        assert {each.__name__ for each in public if issubclass(each, base) and each is not base} == set(
            names.values()
        )


@pytest.mark.parametrize("command", ["tidy", "fit", "report", "app"])
def test_every_reading_option_is_a_flag_of_every_command(run, command):
    words = run(command, "--help")[1].split()
    for option in list(inspect.signature(rk.read).parameters)[1:]:
        assert flags({option: {"a": "b"} if option == "labels" else True}).split()[0] in words


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("tidy LOG", "--label Action=failure"),
        ("fit absent.csv", "There is no file"),
        ("fit", "--dataset lhd"),
        ("fit LOG --dataset lhd", "not both"),
        ("fit --dataset nothing", "valve_seats"),
        ("fit --dataset lhd --times gaps", "no file is given"),
        ("fit lhd", "--dataset lhd"),
        ("fit --dataset lhd --model gamma", "power-law, log-linear"),
        ("fit --dataset lhd --model Crow-AMSAA", "is called power-law"),
        ("fit --dataset lhd --pm canfield", "leave out --pm."),
        ("fit LOG --label Action=failure --model musa-okumoto", "pass --fix or --model homogeneous"),
        ("fit --dataset lhd --covariate pm=", "column 'pm='"),
        ("fit --dataset lhd --modle bounded", "no flag --modle. See 'repairkit fit --help'"),
        ("fit my log.csv", "quotation marks"),
        ("tidy LOG out.csv", "-o before the file to write"),
        ("report --dataset lhd -o out.html --repair-cost 2,000", "plain number"),
        ("fit --dataset lhd --fix shape", "NAME=VALUE"),
        ("fit --dataset lhd --level 95", "--level 0.95"),
        ("tidy LOG --label Action", "LABEL=MEANING"),
        ("tidy LOG --skip 3-1", "line numbers"),
        ("tidy LOG --label Action=failure -o LOG", "the log that was read"),
        ("tidy --dataset lhd -o out.xlsx", ".csv"),
        ("report LOG --label Action=failure -o LOG", "the log that was read"),
        ("report --dataset lhd", "-o"),
        ("report --dataset lhd -o out.pdf", ".html or .ipynb"),
        ("report --dataset lhd -o absent/out.html", "does not exist"),
        ("report --dataset lhd -o out.html --pm-cost 3", "--repair-cost and --replacement-cost"),
        ("report --dataset lhd -o out.html --pm-cost 3 --repair-cost -1 --replacement-cost 9", "above 0"),
        ("report --dataset lhd -o out.html --horizon 0", "horizon"),
        ("report --dataset lhd -o out.html --seed -1", "seed"),
        ("app absent.csv", "There is no file"),
        ("app --port 70000", "no port"),
        ("nothing", "invalid choice"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(run, log, monkeypatch, words, message):
    monkeypatch.chdir(log.parent)
    status, out, err = run(*words.replace("LOG", log.name).split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert (list(log.parent.iterdir()), log.read_text(encoding="utf-16")) == ([log], MESSY)


def test_a_missing_extra_says_what_to_install(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "voila", None)
    status, _, err = run("app")
    assert status == 2
    assert 'pip install "repairkit[app]"' in err


def test_report_passes_on_its_options(run, log):
    out = log.with_name("report.ipynb")
    costs = ["--repair-cost", 21, "--pm-cost", 83, "--replacement-cost", 257]
    assert run(
        "report", log, *LABEL, "-o", out, *costs, "--horizon", 77, "--seed", 4321, "--title", "Quay", "-q"
    ) == (0, "", "")
    source = "".join(cell.source for cell in nbformat.read(out, 4).cells)
    for given in ("repair=21", "pm=83", "replacement=257", "horizon=77", "seed=4321", "Quay", "펌프 3"):
        assert given in source


def test_a_pipe_in_an_ascii_terminal(log):
    """Run as a program, which also shows that the command loads no plotting library."""
    with log.open("rb") as file:
        done = subprocess.run(
            [sys.executable, "-X", "importtime", "-m", "repairkit", "tidy", "-", *LABEL],
            stdin=file,
            capture_output=True,
            env={**os.environ, "PYTHONIOENCODING": "ascii"},
        )
    assert (done.returncode, rk.read(done.stdout)) == (0, FLEET)
    assert b"matplotlib" not in done.stderr
    assert b"ipywidgets" not in done.stderr
    assert b"nbformat" not in done.stderr


def test_the_command_that_a_first_run_prints_reads_the_export_and_its_recipe_reads_the_next(
    run, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    head = "Asset,Date,Job type,Text,Cost\n"
    rows = "A,2024-01-11,$ fix,x,1\nA,2024-01-21,$ fix,y,2\nB,2024-01-12,look,z,3\n,2024-01-14,$ fix,z,5\n"
    (tmp_path / "jan orders.csv").write_text(head + rows)
    (tmp_path / "feb.csv").write_text(head + rows.replace("-01-", "-02-"))
    status, _, err = run("tidy", "jan orders.csv")
    assert (status, "$ fix (3), look (1)" in err, "where=" in err) == (2, True, False)
    program, *words = shlex.split(err.splitlines()[-1])
    status, _, err = run(*words, "--save-recipe", "site.toml")
    assert (program, status) == ("repairkit", 0)
    assert "Read 1 system, 2 failures" in err
    assert "Question: How old" in err
    assert "Read 1 system, 4 failures" in run("tidy", "jan orders.csv", "feb.csv", "--recipe", "site.toml")[2]
    for flag in ("-o", "--save-recipe"):
        assert run("tidy", "jan orders.csv", "feb.csv", "--recipe", "site.toml", flag, "feb.csv")[0] == 2
    assert (tmp_path / "feb.csv").read_text().startswith(head)


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("cp1252", "beta <= -1, Lambda(t), lambda0, Início… \\u0391\\u03bd"),
        ("ascii", "beta <= -1, Lambda(t), lambda0, In\\xedcio... \\u0391\\u03bd"),
        ("utf-8", "β ≤ −1, Λ(t), λ₀, Início… Αν"),
    ],
)
def test_symbols_that_a_code_page_lacks_are_spelled_out(encoding, expected):
    spell_out_symbols(stream := io.TextIOWrapper(io.BytesIO(), encoding, write_through=True))
    stream.write("β ≤ −1, Λ(t), λ₀, Início… Αν")
    assert stream.buffer.getvalue().decode(encoding) == expected


def test_a_fit_prints_under_cp1252(monkeypatch):
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert main(["fit", "--dataset", "cooler", "--pm", "malik"]) == 0
    printed = stream.buffer.getvalue().decode("cp1252")
    assert "shape" in printed
    assert "\\" not in printed
