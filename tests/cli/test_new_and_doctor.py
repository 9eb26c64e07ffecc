import pytest

from pitsim.errors import InputError
from pitsim.files import bundled


@pytest.fixture
def library(tmp_path, monkeypatch):
    folder = tmp_path / "library"
    (folder / "data").mkdir(parents=True)
    (folder / "study.toml").write_text('[model]\nscenario = "pit.toml"\nfunction = "data/f.py:g"')
    (folder / "pit.toml").write_text('scan = "data/scan.csv"')
    for name in ("scan.csv", "f.py", "unused.csv"):
        (folder / "data" / name).write_text(name)
    monkeypatch.setattr(bundled, "FOLDER", folder)
    return tmp_path / "work"


def test_a_copy_brings_the_files_that_it_names(library):
    copies = bundled.copy_example("study", library)
    names = [path.relative_to(library).as_posix() for path in copies]
    assert names == ["study.toml", "pit.toml", "data/scan.csv", "data/f.py"]
    assert copies[2].read_text() == "scan.csv"


def test_an_edited_copy_is_kept(library):
    bundled.copy_example("pit", library)[0].write_text("edited")
    with pytest.raises(InputError, match=r"pit\.toml: exists"):
        bundled.copy_example("study", library)
    assert (library / "pit.toml").read_text() == "edited"
    assert not (library / "study.toml").exists()


def test_new_lists_and_copies(run_pitsim, repository, tmp_path):
    listed = run_pitsim("new").stdout.split()
    assert {path.stem for path in repository.glob("scenarios/*.toml")} <= set(listed)
    assert 'Did you mean "stainless-316"' in run_pitsim("new", "stainles-316").stderr
    assert "pitsim run stainless-316.toml" in run_pitsim("new", "stainless-316").stdout
    assert (tmp_path / "stainless-316.toml").exists()


def test_doctor_names_the_cure_for_what_is_broken_and_passes_the_rest(run_pitsim):
    done = run_pitsim("doctor", env={"CC": "no-such-compiler"})
    verdicts = {line[8:22].strip(): line[:8].strip() for line in done.stdout.splitlines()}
    assert done.returncode == 1
    assert (verdicts["Compiler"], verdicts["Solvers"]) == ("FAILED", "skipped")
    assert {verdicts[subject] for subject in ("Mesher", "DOLFINx", "Graphics")} == {"ok"}
    assert "apt-get install gcc" in done.stdout


@pytest.mark.parametrize(
    ("name", "verb"), [("burst-test", "strength"), ("pipe-pit", "run"), ("pit-stress", "run")]
)
def test_an_example_names_its_command(name, verb):
    assert bundled.describe(bundled.examples()[name]).command == f"pitsim {verb} {name}.toml"
