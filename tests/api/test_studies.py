"""The studies as Python functions, and the example notebook."""

import dataclasses
import sys

import pytest

import analyzer
from tests.cli.running import ROOT, UNIFORM, run

MODEL = {"price": 1, "demand": "uniform(0, b)", "workers": 1}


def test_prove_needs_no_values_for_what_varies():
    result = analyzer.prove(**MODEL, over={"b": "(0:inf)", "cost": (0.1, 2)}, given="trade")
    assert result.verdict == "unique_everywhere" and result.proved_share == 1 and "unique" in result._repr_html_()
    with pytest.raises(dataclasses.FrozenInstanceError):
        result._proof = None
    with pytest.raises(analyzer.InputError, match="pirce"):
        analyzer.prove(**MODEL, pirce=2, cost=0.1, over={"b": (1, 2)})


def test_a_sweep_becomes_a_table(tmp_path, monkeypatch):
    result = analyzer.sweep(**MODEL, cost=0.2, vary={"b": (1, 3, 3)})
    table = result.to_dataframe()
    assert (
        result.path is None and list(table["q"]) == [0.4, 0.8, 1.2] and list(table["q_exact"]) == ["2/5", "4/5", "6/5"]
    )
    saved = analyzer.sweep(**MODEL, cost=0.2, vary={"b": (1, 3, 3)}, output=tmp_path / "rows.csv")
    assert saved.path.exists() and saved.rows() == result.rows()
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        result.to_dataframe()


def test_refute_gives_values_that_reproduce_the_violation():
    model, claim = {"price": 0.9, "demand": "uniform(0, 1)"}, "theorem-3.lipschitz"
    result = analyzer.refute(**model, claim=claim, over={"cost": (0.6, 0.85)}, points=8, workers=1)
    cost = float(result.point["cost"])
    assert result.found and 1 + cost / 0.9 > 1 + (1 - cost) / 0.9


def test_verify(tmp_path):
    run("analyze", *UNIFORM, "--no-symbolic", "--certificate", tmp_path / "proof.json")
    result = analyzer.verify(tmp_path / "proof.json")
    assert result and float(result.q.lower) <= 0.375 <= float(result.q.upper) and "stands" in str(result)
    with pytest.raises(analyzer.InputError):
        analyzer.verify(tmp_path / "missing.json")


def test_the_notebook_runs_in_a_real_kernel(tmp_path, monkeypatch):
    import nbformat
    from jupyter_client import AsyncKernelManager
    from nbclient import NotebookClient

    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    notebook = nbformat.read(ROOT / "examples" / "families.ipynb", as_version=4)
    # With no folders of kernels to search, "python3" is this interpreter.
    manager = AsyncKernelManager(kernel_name="python3")
    manager.kernel_spec_manager.kernel_dirs = []
    NotebookClient(notebook, manager, timeout=300, resources={"metadata": {"path": tmp_path}}).execute(cleanup_kc=True)
    family, limit, proof, table = (cell.outputs[-1].data for cell in notebook.cells if cell.cell_type == "code")
    assert "<math" in family["text/html"] and limit["text/plain"] == "2*exp(-1)"
    assert "unique everywhere" in proof["text/html"] and "0.75" in table["text/html"]
