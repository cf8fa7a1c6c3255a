import io
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from prosperity.service import Lab
from prosperity.service.runs.kinds import MEASURES
from tests.computing import SMALL, compute_all
from tests.reference import table

FLAGS = " ".join(f"--{name} {value}" for name, value in SMALL.items())
PROGRAM = Path(sys.executable).with_name("prosperity")


def finish():
    with Lab() as lab:
        compute_all(lab)


def test_help_loads_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", PROGRAM, "submit", "--help"], capture_output=True, text=True, check=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "--replicates" in done.stdout
    assert not loaded & {"numpy", "numba", "pandas", "sqlalchemy", "celery", "streamlit", "altair"}


def test_simulate_needs_no_database_and_keeps_a_64_bit_seed(cli):
    result = cli(f"simulate --n 4 --delta 0 --u 0.1 --steps 1e4 --seed {2**64 - 1} --json").json
    assert (result["seed"], result["steps"], result["burn_in"]) == (str(2**64 - 1), 10_000, 1_000)
    assert result["sigma"] > 0
    assert not Path(os.environ["PROSPERITY_HOME"]).exists()


def test_no_transition_reads_as_an_upper_bound(cli):
    assert "an upper bound" in cli("simulate --n 5 --u 0 --steps 1000").out


def test_theory_gives_the_reference_values(cli):
    row = table("weak_selection")[3]
    result = cli("theory --json", *(f"--{name}={row[name]}" for name in ("n", "p", "q", "u", "update"))).json
    assert result["critical_ratio"] == pytest.approx(row["critical_ratio"])
    assert "No ratio" in cli("theory --n 3").out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("simulate --q 1.5", "q: '1.5' is not allowed. Give a number from 0 to 1."),
        ("simulate --q 0.1,0.2", "not a number"),
        ("submit --n 1e5", "10,000"),
        ("submit --c 1,20", "more than the benefit"),
        ("submit --q 0:1:1e-9", "Use a larger step"),
        ("submit --preset figure-7", "Did you mean"),
        ("submit --size paper", "only a preset"),
        ("submit absent.csv", "absent.csv"),
        ("invade --invader nobody", "defector, cooperator"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_stores_nothing(cli, line, words):
    outcome = cli(line, "--json")
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert words in outcome.err
    assert not Path(os.environ["PROSPERITY_HOME"]).exists()


def test_submit_without_a_worker_stores_and_warns(cli):
    outcome = cli("submit --q 0.5:0.7:0.1 --owner second --json")
    assert "No worker is running" in outcome.err
    assert [run["q"] for run in outcome.json["runs"]] == [0.5, 0.5, 0.6, 0.6, 0.7, 0.7]
    assert outcome.json["runs"][0]["prosperity"] is None
    assert "6 already stored or queued" in cli("submit --q 0.5:0.8:0.1").out
    assert [each["id"] for each in cli("experiments --owner second --json").json] == [1]


def test_a_template_can_be_submitted_and_is_never_overwritten(cli, tmp_path):
    file = tmp_path / "sets.xlsx"
    assert [cli("template", file).code for _ in range(2)] == [0, 2]
    assert cli("submit --dry-run --json", file).json["runs"][0]["n"] == 100
    assert cli("template", tmp_path / "sets.docx").code == 2


def test_a_file_that_cannot_be_looked_at_gives_a_message(cli, tmp_path):
    (loop := tmp_path / "loop.csv").symlink_to(loop)
    for file in (loop, tmp_path / f"{'a' * 300}.csv"):
        outcome = cli("template", file)
        assert outcome.code == 1 and "cannot be written" in outcome.err
    assert loop.is_symlink()


def test_a_link_that_leads_to_itself_gives_a_message_as_an_export_or_a_home(cli, tmp_path, monkeypatch):
    (loop := tmp_path / "loop.csv").symlink_to(loop)
    assert "cannot be written" in cli("export runs --output", loop).err
    monkeypatch.setenv("PROSPERITY_HOME", str(loop))
    assert "cannot be opened" in cli("runs").err


def test_a_label_that_spells_an_absent_value_is_printed(cli):
    cli("submit --n 5 --steps 1000 --name NaT --owner nan")
    assert cli("experiments").out.splitlines()[1].split()[:3] == ["1", "NaT", "nan"]


def test_a_preset_shows_its_cost_first(cli):
    assert "3,528 runs: about" in cli("submit --preset figure-4 --size paper --dry-run").out
    assert cli("submit --preset figure-a2 --json").json["runs"] == []
    assert cli("runs --json").json == []


def test_wait_exits_1_when_a_run_is_cancelled(cli):
    with subprocess.Popen(
        [PROGRAM, "submit", "--wait"], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as waiting:
        assert "No worker" in waiting.stderr.readline()
        assert cli("cancel --experiment 1 --json").json == {"cancelled": 2}
        _, errors = waiting.communicate(timeout=120)
    assert (waiting.returncode, "Run 1 is cancelled" in errors) == (1, True)
    assert cli("retry 2 --json").json == {"queued": 1}


@pytest.mark.parametrize(
    "flags", [f"{FLAGS} --ratio 7 --memory 0.25", "--kind rate --n 6 --u 0.001", "--kind invade --n 6 --trials 200"]
)
def test_a_runs_own_command_reproduces_it(cli, flags):
    cli(f"submit {flags}")
    finish()
    stored = cli("show 1 --json").json
    again = cli("", *shlex.split(stored["command"])[1:], "--json").json
    results = again.keys() & MEASURES.keys()
    assert results and {name: again[name] for name in results} == {name: stored[name] for name in results}
    assert stored["command"] in cli("show 1").out


def test_lists_print_for_people_and_for_programs(cli):
    cli(f"submit {FLAGS} --q 0.3,0.9 --name", "[red]x[/red] :smile:")
    finish()
    assert "[red]x[/red] :smile:" in cli("experiments").out
    assert len(cli("runs").out.splitlines()) == 1 + 4
    best = max(cli("runs --json").json, key=lambda run: run["prosperity"])
    assert cli("runs --sort=-prosperity --limit 1 --json").json == [best]
    assert cli(f"runs --where prosperity={best['prosperity'] - 1e-6}: --json").json == [best]
    assert len(cli("transitions 1 --direction collapse --json").json) >= cli("show 1 --json").json["collapses"] > 0
    assert [event["event"] for event in cli("events 2 --json").json] == ["submitted", "started", "finished"]
    assert [point["q"] for point in cli(f"compare {FLAGS} --json").json] == [0.3, 0.9]
    assert "provisional" in cli("compare").out
    assert cli("export runs --q 0.3").out.count("\n") == 1 + 2
    assert cli("transitions 99").code == cli("events 99").code == cli("show 99").code == 2


def test_an_upper_bound_is_written_as_other_rates_are(cli):
    cli("submit --n 10 --u 0 --steps 1e5 --burn-in 0 --start cooperators")
    finish()
    assert "below 7,380" in cli("compare").out  # twice −ln(0.025), in 10^5 steps


def test_compare_draws_by_the_suffix_and_queues_what_is_missing(cli, tmp_path):
    assert cli("compare --plot", tmp_path / "none.png").code == 2
    cli(f"submit {FLAGS} --q 0.3,0.9")
    finish()
    for suffix, start in (("png", b"\x89PNG"), ("svg", b"<svg"), ("pdf", b"%PDF")):
        assert cli("compare --plot", file := tmp_path / f"plot.{suffix}").code == 0
        assert file.read_bytes().startswith(start)
    assert cli("compare --plot", tmp_path / "plot.gif").code == 2
    assert "Experiment 2: 4 runs" in cli("compare --q 0.1,0.2 --queue missing").err


def test_prune_deletes_only_after_a_yes(cli, monkeypatch):
    cli(f"submit {FLAGS}")
    finish()
    assert "Nothing to prune" in cli("db prune").out
    cli("edit 1 --name Old")
    cli("archive 1")
    for answer, code, left in (("", 1, 2), ("n\n", 1, 2), ("y\n", 0, 0)):
        monkeypatch.setattr(sys, "stdin", io.StringIO(answer))
        outcome = cli("db prune")
        assert "This deletes 2 runs" in outcome.out and "Old" in outcome.out
        assert (outcome.code, len(cli("runs --json").json)) == (code, left)


def test_pruned_runs_are_named_and_a_retry_computes_them_again(cli):
    cli(f"submit {FLAGS} --q 0.3,0.9")
    cli(f"submit {FLAGS} --q 0.3")
    finish()
    before = [run["prosperity"] for run in cli("runs --json").json]
    cli("archive 1")
    assert [run["id"] for run in cli("runs --archived --json").json] == [1, 2, 3, 4]
    cli("db prune --yes")
    assert "2 of its runs were pruned" in cli("restore 1").err and "was pruned" in cli("show 3").err
    assert [cli("retry --experiment 1 --json").json["queued"] for _ in range(2)] == [2, 0]
    finish()
    assert [run["prosperity"] for run in cli("runs --experiment 1 --json").json] == before


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("runs --where prosperity=30: --where prosperity=:40", "given twice"),
        ("runs --q 0.3 --where q=0.6", "Use --q"),
        ("export runs --where format=1", "not a result"),
        ("export runs --direction collapse", "only transitions"),
        ("runs --experiment 99", "there is no experiment 99"),
        ("compare --experiment 99", "there is no experiment 99"),
        ("export trajectories --run 99", "there is no run 99"),
        ("compare --queue missing --owner first", "Leave out owner"),
    ],
)
def test_a_filter_that_would_mislead_is_refused(cli, line, words):
    outcome = cli(line)
    assert outcome.code == 2 and words in outcome.err


def test_an_export_never_replaces_the_database(cli, sqlite_lab):
    assert "the database itself" in cli("export runs --format csv -o", sqlite_lab.database.file).err
    assert cli("runs --json").json == []


def test_points_are_exported_in_order_and_gaps_take_the_inputs_of_new_runs(cli):
    cli(f"submit {FLAGS} --q 0.3,0.6,0.9")
    finish()
    assert [point["q"] for point in cli("export points --sort=-q --limit 2 --json").json] == [0.9, 0.6]
    assert "1 run:" in cli("compare --q 0.3 --queue replicates --start defectors").err
    invasions = "compare --q 0.3 --queue invasions --invader cooperator"
    assert "1 run:" in cli(invasions).err and "nothing to queue" in cli(invasions).err


def test_cancel_and_retry_say_why_nothing_changed(cli):
    for _ in range(2):
        cli("submit")
    assert "2 of its runs go on" in cli("cancel --experiment 2").err
    assert "Run 1 is queued" in cli("retry 1").err
    assert "experiments 1, 2" in cli("cancel 1").err and "already cancelled" in cli("cancel 1").err


def test_a_terminal_that_lacks_a_symbol_gets_it_spelt_out():
    command = [
        sys.executable,
        "-m",
        "prosperity.service.cli",
        "simulate",
        "--n=5",
        "--u=0.01",
        "--delta=0",
        "--steps=1e5",
    ]
    printed = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "ascii"}, capture_output=True, check=True)
    assert b"per 10^8 steps" in printed.stdout and b"coefficient sigma" in printed.stdout
    assert b"lose-ups" not in printed.stdout, "it keeps none"


@pytest.mark.parametrize("command", ["", "db", "submit", "db prune"])
def test_help_shows_no_value_beside_a_switch(cli, command):
    printed = cli(f"{command} --help").out
    assert "--help" in printed and "bool" not in printed


def test_a_tilde_is_the_home_folder_wherever_a_path_is_taken(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    for line in ("template ~/a.csv", "submit ~/a.csv", "export runs -o ~/b.csv", "figure figure-a2 --plot ~/c.svg"):
        assert cli(line).code == 0, line
    assert {"a.csv", "b.csv", "c.svg"} <= {file.name for file in tmp_path.iterdir()}
    assert "exists already" in cli("template ~/a.csv").err
    assert "database itself" in cli("export runs --format csv -o ~/home/prosperity.sqlite").err


def test_a_table_shows_every_digit_of_an_input(cli):
    assert "0.12345678 " in cli("submit --q 0.12345678,0.12345679 --dry-run").out


def test_a_files_rows_are_tied_to_their_runs_by_the_export_of_its_design(cli, tmp_path):
    (file := tmp_path / "sets.csv").write_text("q,remark\n0.7,a\n0.5,b\n0.7,c\n")
    cli("submit --q 0.5 --start defectors")
    assert (
        "2 of the runs are distinct; 1 more" in (told := cli("submit --start defectors", file).err)
        and "'remark'" in told
    )
    listed = cli("export design --experiment 2 --json").json
    assert [(each["row"], each["q"], each["id"]) for each in listed] == [(0, 0.7, 2), (1, 0.5, 1), (2, 0.7, 2)]
