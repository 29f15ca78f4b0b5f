import json
import shutil

import pandas as pd
import pytest

import vppsim
from vppsim.results import folder
from vppsim.results.export import csv_text

PUBLIC_COLUMNS = {
    "power": "time agent kind bus p_kw",
    "grid": "time import_kw loss_kw v_min_pu v_max_pu converged",
    "buses": "time bus p_kw q_kvar vm_pu",
    "sessions": "ev station arrival departure needed_kwh delivered_kwh paid incentive status",
    "prices": "time day_ahead_per_mwh up_per_mwh down_per_mwh",
    "ledger": "time payer payee item amount energy_kwh",
    "trades": "time seller buyer energy_kwh price_per_mwh",
}


def test_the_folder_opens_without_vppsim(small_run):
    for name, columns in PUBLIC_COLUMNS.items():
        assert set(columns.split()) <= set(pd.read_parquet(small_run.path / f"{name}.parquet"))
    assert str(pd.read_parquet(small_run.path / "power.parquet").time.dt.tz) == "UTC"
    manifest = json.loads((small_run.path / "manifest.json").read_text())
    assert manifest["format_version"] == 1
    assert manifest["timings"]["simulate_seconds"] > 0
    assert {file.suffix for file in small_run.path.iterdir()} == {
        ".parquet",
        ".json",
        ".yaml",
        ".png",
    }


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("manifest.json", None, "not a run folder"),
        ("manifest.json", "{", "manifest.json is damaged"),
        ("manifest.json", '{"format_version": 99}', "Upgrade vppsim"),
        ("summary.json", '{"a": "b"}', "summary.json is damaged"),
        ("scenario.yaml", "days: 1", "scenario.yaml is damaged"),
        ("power.parquet", None, "power.parquet is missing"),
        ("power.parquet", "rubbish", "power.parquet is damaged"),
    ],
)
def test_a_damaged_folder_is_refused(small_run, tmp_path, file, content, message):
    copy = shutil.copytree(small_run.path, tmp_path / "run")
    (copy / file).unlink() if content is None else (copy / file).write_text(content)
    with pytest.raises(vppsim.InputError, match=message):
        vppsim.load_run(copy)


def test_an_interrupted_save_leaves_the_earlier_run_and_no_litter(small_run, tmp_path, monkeypatch):
    earlier, write_run = shutil.copytree(small_run.path, tmp_path / "run"), folder.write_run

    def interrupted(run, staging):
        write_run(run, staging)
        raise KeyboardInterrupt

    monkeypatch.setattr(folder, "write_run", interrupted)
    with pytest.raises(KeyboardInterrupt):
        vppsim.run("depot", out=earlier, overwrite=True)
    assert list(tmp_path.iterdir()) == [earlier]
    assert vppsim.load_run(earlier).summary == small_run.summary


def test_a_folder_that_is_no_run_is_never_replaced(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    for out in (tmp_path, tmp_path / "thesis.tex", tmp_path / "thesis.tex" / "run"):
        with pytest.raises(vppsim.InputError, match="--out"):
            vppsim.run("depot", out=out, overwrite=True)
    assert (tmp_path / "thesis.tex").read_text() == "mine"


def test_exported_names_cannot_become_formulas(tmp_path):
    lot = {"vpp": "supplier", "chargers": 9, "site_limit_kw": 50}
    run = vppsim.run(vppsim.load_scenario("depot", {"stations": {"=1+1": lot}}))
    vppsim.export_csv(run, tmp_path)
    power = pd.read_csv(tmp_path / "power.csv")
    assert set(power.agent) == {"'=1+1"}
    assert power.p_kw.to_numpy() == pytest.approx(run.power.p_kw.to_numpy())


@pytest.mark.parametrize("break_", ["\r", "\n", "\r\n"])
def test_a_line_break_in_a_name_starts_no_row(break_):
    assert csv_text(pd.DataFrame({"name": [f"x{break_}=1+1"]})) == 'name\n"x\n=1+1"\n'
