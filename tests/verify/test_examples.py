"""Every bundled example, and every command and Python snippet of the README and the manual.

Each page gets a folder of its own. Its commands run there in order, then its Python snippets, which
share their names. To run one: `pytest tests/verify/test_examples.py -k tutorial`.
"""

import json
import re
import shlex
import shutil

import pytest
from snippets import PAGES, REPOSITORY, snippets

from pitsim.files.bundled import describe, examples

TIMEOUT = 900
# Commands that start with these words are not run here, for the reason given.
NOT_RUN = {
    "docker": "needs Docker: test_container.py",
    "apptainer": "needs Apptainer",
    "sbatch": "needs Slurm: test_slurm.py",
    "srun": "needs Slurm and Apptainer",
    "make": "runs the tests themselves, or the examples below",
    "pip install": "installs: test_wheel.py",
    "sh tools/system-packages.sh": "installs: .ci/run",
    "python tools/requirements.py": "installs",
    "python -m venv": "installs",
    ". ~/pitsim-env/bin/activate": "installs",
    "conda": "installs",
    "module load": "needs a cluster",
}
RUNNABLE = [page for page in PAGES if snippets(page, "sh", "python")]


@pytest.fixture
def run_line(run_pitsim):
    def run(line):
        words, ranks = shlex.split(line, comments=True), None
        if words[:2] == ["mpirun", "-n"]:
            ranks, words = int(words[2]), words[3:]
        assert words[0] == "pitsim", f"run this command here, or list it in NOT_RUN: {line}"
        done = run_pitsim(*words[1:], ranks=ranks, timeout=TIMEOUT)
        assert done.returncode == 0, f"{line}\n{done.stderr}"

    return run


@pytest.mark.parametrize("name", examples())
def test_a_bundled_example(name, run_line, tmp_path):
    example = describe(examples()[name])
    run_line(f"pitsim new {name}")
    run_line(f"{example.command} --out out")
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["status"] == "finished"
    if example.verb == "assess":
        assert summary["converged"], summary["warnings"]
    assert (tmp_path / "out" / "report.html").stat().st_size


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.stem)
def test_a_page(page, run_line, run_python, tmp_path):
    for folder in ("scenarios", "meshes"):  # some pages work from the top of the checkout
        shutil.copytree(REPOSITORY / folder, tmp_path / folder)
    if "scan.DTA" in page.read_text(encoding="utf-8"):
        write_polarization_scan(tmp_path / "scan.DTA")
    lines = [line for snippet in snippets(page, "sh") for line in commands(snippet.text)]
    scripts = snippets(page, "python")
    if not lines and not scripts:
        pytest.skip("all of its commands are in NOT_RUN")
    for line in lines:
        run_line(line)
    if scripts:
        (tmp_path / "page.py").write_text("\n".join(each.text for each in scripts), "utf-8")
        done = run_python("page.py", timeout=TIMEOUT)
        assert done.returncode == 0, done.stderr


def commands(text):
    lines = (line.strip() for line in text.replace("\\\n", " ").splitlines())
    skipped = re.compile(rf"#|$|({'|'.join(map(re.escape, NOT_RUN))})(\s|$)")
    return [line for line in lines if not skipped.match(line)]


def write_polarization_scan(path):
    """Stands in for the reader's own Gamry file: two Tafel lines that cross at -0.4 V."""
    rows = [
        "EXPLAIN",
        "TAG\tPOTENTIODYNAMIC",
        "CURVE\tTABLE",
        "\tPt\tT\tVf\tIm",
        "\t#\ts\tV vs. Ref.\tA",
    ]
    for point in range(250):
        over = 0.002 * point - 0.249
        current = 1e-6 * (10 ** (over / 0.06) - 10 ** (-over / 0.12))
        rows.append(f"\t{point}\t{point}\t{over - 0.4:.5E}\t{current:.5E}")
    path.write_text("\n".join(rows) + "\n")
