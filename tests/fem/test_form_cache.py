"""Which machines share compiled forms."""

import sys
import sysconfig

import pytest

from pitsim.errors import RunError
from pitsim.fem import forms, toolchain


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """Tells whether asking for the forms compiles them, with a stand-in for the compiler."""

    def compile_forms(_, folder):
        if not (folder / "form.so").exists():
            if not toolchain.compiler() or "broken" in toolchain.compiler()[0]:
                raise RunError("no compiler")
            (folder / "form.so").write_text("code")
            built.append(folder)
        return {"form": folder}

    def ask():
        built.clear()
        assert forms.templates.__wrapped__(2)
        return bool(built)

    built = []
    for name in ("cc", "other-cc", "broken-cc"):
        (tmp_path / name).touch(0o755)
    for name, value in {"PATH": tmp_path, "PITSIM_FORM_CACHE": tmp_path, "CC": "cc"}.items():
        monkeypatch.setenv(name, str(value))
    monkeypatch.setattr(forms, "_compile", compile_forms)
    for name in ("_volume_forms", "_wall_forms"):
        monkeypatch.setattr(forms, name, lambda _: {})
    assert (ask(), ask()) == (True, False)
    return ask


@pytest.mark.parametrize(
    ("name", "value"),
    [("CC", "other-cc"), ("CC", "cc -mavx2"), ("CFLAGS", "-mavx512f"), ("LDFLAGS", "-L/opt")],
)
def test_another_compiler_or_other_flags_compile_anew(compiles, monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    assert compiles()


def test_so_does_another_build_of_python(compiles, monkeypatch):
    monkeypatch.setattr(sys, "version", f"{sys.version} again")
    assert compiles()
    monkeypatch.setitem(sysconfig.get_config_vars(), "CFLAGS", "-march=skylake-avx512")
    assert compiles()


@pytest.mark.parametrize(
    ("flags", "matters"), [("-march=native", True), ("-xHost", True), ("-O3", False)]
)
def test_the_processor_matters_to_native_code(compiles, monkeypatch, tmp_path, flags, matters):
    def compiles_on(instructions, speed):
        (tmp_path / "cpuinfo").write_text(f"cpu MHz\t\t: {speed}\nflags\t\t: {instructions}\n")
        return compiles()

    monkeypatch.setattr(toolchain, "_PROCESSORS", tmp_path / "cpuinfo")
    monkeypatch.setitem(sysconfig.get_config_vars(), "CFLAGS", "")
    monkeypatch.setenv("CFLAGS", flags)
    assert compiles_on("sse2 avx512f", 2000)
    assert not compiles_on("sse2 avx512f", 3100)
    assert compiles_on("sse2", 2000) == matters


@pytest.mark.parametrize("compiler", ["absent-cc", "broken-cc"])
def test_a_node_that_cannot_compile_takes_only_forms_that_suit_it(compiles, monkeypatch, compiler):
    monkeypatch.setenv("CC", compiler)
    assert not compiles()
    monkeypatch.setenv("CFLAGS", "-mno-avx")
    with pytest.raises(RunError, match="no compiler"):
        compiles()


def test_the_cache_is_filled_by_a_command_and_by_the_line_of_0_1_0(run_pitsim):
    from pitsim.solver.forms import compile_all

    done = run_pitsim("compile", timeout=280)
    assert done.returncode == 0 and str(forms.cache_folder()) in done.stdout
    assert compile_all is forms.compile_all
    assert {path.name[:8] for path in forms.cache_folder().glob("forms-*")} == {
        "forms-2d",
        "forms-3d",
    }
