"""Every form, compiled once for each dimension and independent of meshes and numbers."""

import hashlib
import shutil
import tempfile
import time
import zlib
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import basix.ufl
import ffcx
import ufl
from dolfinx import fem
from mpi4py import MPI

from pitsim.errors import RunError
from pitsim.fem import toolchain
from pitsim.fem.parallel import on_root, together
from pitsim.files.folder import user_cache
from pitsim.geometry.simplex import CELL_DEGREE, CELL_TYPES, QUADRATURE_DEGREE
from pitsim.physics import weak_forms as terms

# How much more the lip rule weighs than the normal speed on the facet next to it.
LIP_WEIGHT = 30.0
COMPILER_FLAGS = ["-O2", "-g0"]
CONTENTS = "contents.txt"
ABANDONED_AFTER = 86400  # seconds, for the folder of a compile that was killed

type Forms = dict[str, tuple[ufl.Form, dict[str, ufl.Coefficient | ufl.Constant]]]


@dataclass(frozen=True)
class Template:
    """A compiled form, and the names by which its coefficients and constants are supplied."""

    compiled: fem.forms.CompiledForm
    symbols: dict[str, ufl.Coefficient | ufl.Constant]


@cache
def element(cell_dimension: int, kind: str, components: int = 0) -> basix.ufl._ElementBase:
    cell = CELL_TYPES[cell_dimension]
    if kind == "samples":
        return basix.ufl.quadrature_element(cell, degree=QUADRATURE_DEGREE)
    family, degree = {"linear": ("P", 1), "quadratic": ("P", 2), "constant": ("DG", 0)}[kind]
    return basix.ufl.element(family, cell, degree, shape=(components,) if components else None)


def compile_all() -> None:
    """Fill the form cache, so that no later run needs a compiler."""
    for dimension in (2, 3):
        templates(dimension)


def load_templates(dimension: int, comm: MPI.Comm) -> dict[str, Template]:
    """One rank compiles first, so that those which share its cache only load."""
    on_root(comm, lambda: bool(templates(dimension)))
    return together(comm, lambda: templates(dimension))


@cache
def templates(dimension: int) -> dict[str, Template]:
    """From the cache, or else compiled. Without a compiler that works, another's forms serve."""
    forms = _volume_forms(dimension) | _wall_forms(dimension)
    signatures = [form.signature() for form, _ in forms.values()]
    tools = [ffcx.__version__, basix.__version__, *COMPILER_FLAGS, *toolchain.target()]
    family, compiler = f"forms-{dimension}d-{_digest(tools + signatures)}", toolchain.compiler()
    folder = cache_folder() / f"{family}-{_digest(compiler)}"
    others = sorted(cache_folder().glob(f"{family}-*"))
    try:
        return _load(forms, [folder] if compiler else others) or _build(forms, folder)
    except RunError:
        if borrowed := _load(forms, others):
            return borrowed
        raise


def _digest(parts: list[str]) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _load(forms: Forms, folders: list[Path]) -> dict[str, Template] | None:
    for folder in filter(_is_whole, folders):
        with suppress(RunError):  # built against other system libraries
            return _compile(forms, folder)
    return None


def _build(forms: Forms, folder: Path) -> dict[str, Template]:
    """Compiled in a private folder that is then renamed.

    So the cache only ever shows finished work: there is no lock to wait for, and nothing that a
    killed compile could leave in the way.
    """
    draft = _private_folder()
    try:
        compiled = _compile(forms, draft)
        (draft / CONTENTS).write_text(_contents(draft))
        draft.chmod(0o755)
        _publish(draft, folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return compiled


def cache_folder() -> Path:
    return user_cache("PITSIM_FORM_CACHE")


def _is_whole(folder: Path) -> bool:
    """Checked first, because loading a library that was cut short crashes the process."""
    try:
        return (folder / CONTENTS).read_bytes() == _contents(folder).encode()
    except OSError:
        return False


def _contents(folder: Path) -> str:
    files = sorted(path for path in folder.iterdir() if path.suffix in (".c", ".cached", ".so"))
    return "".join(f"{zlib.crc32(path.read_bytes()):08x} {path.name}\n" for path in files)


def _private_folder() -> Path:
    try:
        cache_folder().mkdir(parents=True, exist_ok=True)
        for left in cache_folder().glob("compiling-*"):
            with suppress(OSError):
                if time.time() - left.stat().st_mtime > ABANDONED_AFTER:
                    shutil.rmtree(left)
        return Path(tempfile.mkdtemp(prefix="compiling-", dir=cache_folder()))
    except OSError:  # a read-only home: compile for this process alone
        return Path(tempfile.mkdtemp(prefix="pitsim-"))


def _publish(draft: Path, folder: Path) -> None:
    """Replace whatever stands there. Another process may win the race, with the same files."""
    aside = draft.with_name(f"{draft.name}-old")
    for source, target in ((folder, aside), (draft, folder)):
        try:
            source.rename(target)
        except OSError:
            continue
    shutil.rmtree(aside, ignore_errors=True)


def _compile(forms: Forms, folder: Path) -> dict[str, Template]:
    options = {"cache_dir": folder, "timeout": 1, "cffi_extra_compile_args": COMPILER_FLAGS}
    try:
        return {
            name: Template(fem.compile_form(MPI.COMM_SELF, form, jit_options=options), symbols)
            for name, (form, symbols) in forms.items()
        }
    except Exception as error:  # FFCx, CFFI and setuptools each have their own types
        raise RunError(
            f'the finite-element forms could not be compiled ({error}). Run "pitsim doctor".'
        ) from error


def _arguments(mesh: ufl.Mesh, kind: str, components: int = 0) -> tuple[ufl.Argument, ufl.Argument]:
    space = ufl.FunctionSpace(mesh, element(mesh.topological_dimension, kind, components))
    return ufl.TrialFunction(space), ufl.TestFunction(space)


def _volume_forms(d: int) -> Forms:
    mesh = ufl.Mesh(element(d, "quadratic", d))
    x = ufl.SpatialCoordinate(mesh)
    s = SimpleNamespace(ring=ufl.Constant(mesh), lame=ufl.Constant(mesh, (2,)))
    weight = terms.ring_weight(x, s.ring)
    dx = ufl.dx(mesh, degree=CELL_DEGREE[d])
    ds = ufl.ds(0, domain=mesh, degree=QUADRATURE_DEGREE + (d == 2))
    (u, w), (p, q) = _arguments(mesh, "quadratic", d), _arguments(mesh, "quadratic")
    forms = {
        "stiffness": terms.elastic_energy(u, w, x, s.ring, s.lame) * dx,
        "conduction": terms.conduction(p, q) * weight * dx,
        "surface_mass": p * q * weight * ds,
        "surface_area": q * weight * ds,
        "extension": terms.mesh_stiffness(*_arguments(mesh, "linear"), mesh) * dx(degree=1),
    }
    return {name: (form, vars(s)) for name, form in forms.items()}


def _wall_forms(d: int) -> Forms:
    wall = ufl.Mesh(element(d - 1, "quadratic", d))

    def coefficient(kind: str, components: int = 0) -> ufl.Coefficient:
        return ufl.Coefficient(ufl.FunctionSpace(wall, element(d - 1, kind, components)))

    s = SimpleNamespace(
        ring=ufl.Constant(wall),
        hydrostatic=coefficient("samples"),
        averaging=coefficient("constant"),
        speed=coefficient("quadratic"),
        lip_speed=coefficient("quadratic"),
        damping=coefficient("samples"),
        sliding=coefficient("constant"),
        velocity=coefficient("quadratic", d),
    )
    weight = terms.ring_weight(ufl.SpatialCoordinate(wall), s.ring)
    dx = ufl.dx(wall, degree=QUADRATURE_DEGREE)
    (v, w), (p, q) = _arguments(wall, "quadratic", d), _arguments(wall, "quadratic")
    n = terms.wall_normal(wall)
    fit = ufl.dot(v, n) * ufl.dot(w, n) * dx
    misfit = (s.speed + s.damping - ufl.dot(s.velocity, n)) * ufl.dot(w, n) * dx
    size = abs(ufl.JacobianDeterminant(wall)) ** (1 / (d - 1))
    along, speed = terms.lip_rule(s.lip_speed, n, ufl.FacetNormal(wall))
    test = LIP_WEIGHT * size * ufl.dot(w, along)
    lip = ufl.ds(0, domain=wall, degree=QUADRATURE_DEGREE)
    fit += ufl.dot(v, along) * test * lip
    misfit += (speed - ufl.dot(s.velocity, along)) * test * lip
    forms = {
        "averaging": terms.stress_averaging(p, q, s.averaging) * weight * dx,
        "averaged": s.hydrostatic * q * weight * dx,
        "velocity_fit": fit,
        "spacing": s.sliding**2 * terms.wall_stretching(v, w, n) * dx,
        "velocity_misfit": misfit,
    }
    return {name: (form, vars(s)) for name, form in forms.items()}
