"""A study: a model, its inputs and a method, checked against each other."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import create_model

from pitsim.arrays import Array
from pitsim.errors import InputError
from pitsim.files.document import read_document, validate, with_overrides
from pitsim.reliability import registry
from pitsim.reliability.inputs.reading import complete_inputs, read_inputs
from pitsim.reliability.inputs.scanned import ScannedInputs
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.margins import names_in, read_measures
from pitsim.reliability.methods.base import Method
from pitsim.reliability.models.base import Model, NoModel
from pitsim.reliability.observations import Observations, observed_names, read_observations
from pitsim.reliability.schema import Margin, StudyFile

WEIGHTED = "importance-sampling"


@dataclass(frozen=True)
class Study:
    """A checked study, in SI. `load_study` makes one and `assess` runs it.

    Its attributes are not part of the public interface.
    """

    source: Path
    title: str
    seed: int
    model: Model
    method: Method
    space: InputSpace
    times: Array | None
    target_probability: float
    margins: list[Margin]
    document: dict[str, Any]
    scanned: ScannedInputs
    observations: Observations
    annual_target: float | None
    start: datetime.date | None


def load_study(
    source: Path | str | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Study:
    """Read a study from a TOML file, or from a dictionary laid out like one.

    `overrides` replaces values by dotted key, such as {"inputs.stress.mean": "100 MPa"}.
    Raises InputError, naming the file, the key and the fix.
    """
    if isinstance(source, Mapping):
        path = Path("study")
        data = with_overrides(source, overrides or {}, path)
    else:
        path = Path(source)
        data = read_document(path, overrides)
    if "geometry" in data:
        raise InputError(f"{path}: this is a scenario, not a study. Use `pitsim run`.")
    written = validate(StudyFile, data, path)
    model = _read_model(written, path)
    scanned = ScannedInputs(path)
    with blame(path):
        also_used = names_in(written.margins) | observed_names(written.observations or [])
        inputs = complete_inputs(scanned.resolve(written.inputs), model, also_used)
        space = read_inputs(inputs, model)
    with blame(path, "correlation.pairs"):
        space = replace(space, cholesky=written.correlation.factor(space.random))
    with blame(path, "model"):
        model.check(space)
    with blame(path):
        read_measures(written.margins, model, space)
        observations = read_observations(written.observations or [], model, space)
        _check_conditioning(written, observations, model, space)
    method = _read_method(written, model, space, path)
    resolved = {"model": _dump(model), "inputs": inputs, "method": _dump(method)}
    return Study(
        source=path,
        title=written.title or path.stem,
        seed=written.seed,
        model=model,
        method=method,
        space=space,
        times=written.time.seconds() if written.time else model.default_times(),
        target_probability=(
            written.target.probability if written.target else 1 - model.default_target
        ),
        margins=written.margins,
        document=_dump(written, exclude=set(resolved)) | resolved,
        scanned=scanned,
        observations=observations,
        annual_target=written.target.annual_probability if written.target else None,
        start=written.time.start if written.time else None,
    )


@contextmanager
def blame(source: Path, key: str = "") -> Iterator[None]:
    """Turn a ValueError into an InputError that names the file and the key."""
    try:
        yield
    except ValueError as error:
        message = f"{source}: {key}: {error}" if key else f"{source}: {error}"
        raise InputError(message if message[-1] in ".?" else f"{message}.") from None


def _read_model(written: StudyFile, path: Path) -> Model:
    if written.model in (None, {"name": "none"}) and written.margins:
        return NoModel()
    table = {key.lower(): value for key, value in (written.model or {}).items()}
    name = table.get("name") or next((k for k in ("expression", "function") if k in table), None)
    if name is None:
        raise InputError(
            f'{path}: model: say what fails, with expression = "x1 - x2", function = '
            f'"model.py:limit_state" or name = one of {", ".join(registry.catalogue("model"))}.'
        )
    return _read_table("model", name, table, path)


def _check_conditioning(
    written: StudyFile, observations: Observations, model: Model, space: InputSpace
) -> None:
    """Refuse observations, or an annual target, that the study could only ignore."""
    annual = written.target and written.target.annual_probability
    if annual and not model.over_time:
        raise ValueError("target.annual_probability: the model does not depend on time. Remove it")
    key = "observations" if observations else "target.annual_probability"
    if (observations or annual) and (space.evidence or written.margins):
        raise ValueError(
            f'{key}: the method "evidence", which margins and inputs given as evidence need, '
            "cannot take this. Give those inputs distributions, and remove [[margins]]"
        )
    if not observations:
        return
    sampled = model.sampled_space(space)
    if model.default_method == "describe" or not sampled.dimension:
        raise ValueError(
            "observations: no input is random, so nothing can be learnt. Give one a distribution"
        )
    for each in observations.quantities.values():
        for name in set(each.formula.names) - set(each.responses):
            if name in space.random and name not in sampled.random:
                raise ValueError(
                    f'observations: "{name}" is drawn anew for each cycle, so one value says '
                    "nothing of the next. Change its distribution instead"
                )


def _read_method(written: StudyFile, model: Model, space: InputSpace, path: Path) -> Method:
    table = {key.lower(): value for key, value in written.method.items()}
    missing = model.missing_for_failure(space)
    by_evidence = space.evidence or written.margins or missing
    default = "evidence" if by_evidence else model.usual_method(space)
    annual = written.target and written.target.annual_probability
    if written.observations or (annual and default in ("auto", "damage-threshold")):
        default = WEIGHTED
    if default == "auto" and "samples" in table:
        default = "monte-carlo"
    name = table.get("name", default)
    if default == WEIGHTED and str(name).strip().lower() == "auto":
        name = WEIGHTED
    method: Method = _read_table("method", name, table, path)
    if written.observations and not method.takes_observations:
        raise InputError(
            f'{path}: method.name: "{method.name}" cannot condition on observations. Leave '
            f'[method] out, or use "{WEIGHTED}".'
        )
    if annual and method.takes_evidence:
        raise InputError(
            f'{path}: method.name: "{method.name}" gives no annual probability. Leave [method] out.'
        )
    if (method.name == "describe") != (model.default_method == "describe"):
        raise InputError(
            f'{path}: method.name: "{method.name}" does not suit this model. Leave [method] out.'
        )
    if (space.evidence or written.margins) and not method.takes_evidence:
        needing = f"the evidence on {', '.join(space.evidence)}" if space.evidence else "margins"
        raise InputError(
            f'{path}: method.name: "{method.name}" cannot handle {needing}. Use "evidence".'
        )
    if missing and not method.takes_evidence:
        raise InputError(f'{path}: method.name: "{method.name}" needs a failure. Add {missing}.')
    dimension = model.sampled_space(space).dimension
    if method.needs_random_input and not dimension:
        if model.over_time and not space.dimension:
            return _read_table("method", "plain", {}, path)
        raise InputError(
            f"{path}: inputs: no input is random, so there is no probability to find. Give one "
            'a distribution, like { distribution = "normal", mean = 10, std = 1 }.'
        )
    with blame(path):
        method.check_size(max(dimension, 1))
    return method


def _read_table(kind: registry.Kind, name: object, table: dict[str, Any], path: Path) -> Any:
    with blame(path, f"{kind}.name"):
        options = registry.find(kind, name)
    without_name = {key: value for key, value in table.items() if key != "name"}
    return getattr(validate(_holder(kind, options), {kind: without_name}, path), kind)


@cache
def _holder(key: str, options: type) -> Any:
    """A table is validated under its key, so that messages give the whole path to a mistake."""
    fields: dict[str, Any] = {key: (options, ...)}
    return create_model("Study", **fields)


def _dump(table: Any, exclude: set[str] | None = None) -> dict[str, Any]:
    return table.model_dump(mode="json", exclude_none=True, exclude=exclude, by_alias=True)
