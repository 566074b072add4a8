"""The jobs. Each passes its arguments to the library, and shows the command's progress."""

import json
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._results import Judgement, Model, Screening, UsageError
from ._sources import Source, StrPath, path_of

Phrases = str | Sequence[str]


def screen(
    images: Source,
    *,
    about: Phrases = (),
    not_about: Phrases = (),
    answers: StrPath | None = None,
    trusted: Source | None = None,
    share: float | None = None,
    labels: bool | ArrayLike = False,
    weights: StrPath | None = None,
    page: StrPath | None = None,
    device: str = "auto",
) -> Screening:
    """Finds the images that do not belong, as `rwgan outliers` does with the same options.

    `labels` is True for a path's own, or a class for each row of an array.
    """
    hints: dict[str, object] = {
        "about": _listed(about),
        "not_about": _listed(not_about),
        "answers": answers,
        "trusted": None if trusted is None else path_of(trusted),
        "share": share,
        "labels": labels is not False,
        "weights": weights,
        "page": page,
    }
    _show_progress()
    found = json.loads(_native.screen(_labelled(images, labels), hints, device))
    types = {"score": np.float32, "suggested_label": object, "questions": np.intp}
    return Screening(**{key: np.array(it, types.get(key)) for key, it in found.items()})


def train(
    images: Source | None = None,
    out: StrPath | None = None,
    settings: Mapping[str, object] | None = None,
    *,
    about: Phrases = (),
    not_about: Phrases = (),
    answers: StrPath | None = None,
    labels: bool | ArrayLike = False,
    resume: bool = False,
    start_from: Model | StrPath | None = None,
    device: str = "auto",
) -> Model:
    """Trains on images, a preset or a config file, as `rwgan train` does.

    `settings` has config keys, as in `{"train.steps": 8000}`. Ctrl-C writes a checkpoint and raises
    `KeyboardInterrupt`, after which `resume=True` goes on.
    """
    hints = {"about": _listed(about), "not_about": _listed(not_about), "answers": answers}
    chosen: dict[str, object] = {f"screen.{key}": it for key, it in hints.items() if it}
    chosen |= {"screen.enabled": True} if chosen else {}
    chosen |= {} if labels is False else {"data.labels": True}
    overrides = [f"{key}={_toml(it)}" for key, it in {**chosen, **(settings or {})}.items()]
    config = None if images is None else _labelled(images, labels)
    start = start_from.path if isinstance(start_from, Model) else start_from
    _show_progress()
    return Model(_native.train(config, overrides, out, resume, start, device), device)


def load(path: StrPath, *, device: str = "auto") -> Model:
    """The generator of a run, a checkpoint or a `generator.safetensors`."""
    return Model(path, device)


def judge(
    images: Model | Source,
    samples: Model | Source | None = None,
    *,
    features: str | None = None,
    weights: StrPath | None = None,
    count: int | None = None,
    seed: int = 0,
    page: StrPath | None = None,
    device: str = "auto",
) -> Judgement:
    """Says how close `samples` are to `images`, as `rwgan judge` does with the same options.

    A model or a run alone is judged against the images that it kept.
    """
    measure: dict[str, object] = {
        "features": features,
        "weights": weights,
        "count": count,
        "seed": seed,
        "page": page,
    }
    data, judged = (None, images) if samples is None else (_path(images), samples)
    _show_progress()
    fields, words = _native.judge(data, _path(judged), measure, _loaded(judged), device)
    return Judgement(json.loads(fields), words)


def distance(
    x: Model | Source,
    y: Model | Source,
    eps: float | tuple[float, float] = 0.0,
    *,
    p: float = 1.0,
    device: str = "auto",
    **options: object,
) -> float:
    """The exact robust Wasserstein distance between points `[N, D]`, images or models.

    `eps` is the share that may be left out of both sides, or one for each. `options` are those of
    `rwgan distance`, such as `size=32` or `features="dinov2"`.
    """
    eps_a, eps_b = eps if isinstance(eps, tuple) else (eps, eps)
    given = {"eps_a": eps_a, "eps_b": eps_b, "p": p, **options}
    typed = [(key, _option(it)) for key, it in given.items() if it is not None]
    _show_progress()
    return _native.distance((_path(x), _path(y)), typed, _loaded(x, y), device)


def _option(value: object) -> str:
    if isinstance(value, list | tuple):
        return ",".join(map(str, value))
    return str(value).lower() if isinstance(value, bool | np.bool_) else str(value)


def _loaded(*sources: object) -> list[tuple[Path, _native.Generator]]:
    """A model keeps the weights that it was loaded with, though its run may have trained on."""
    models = [it for it in sources if isinstance(it, Model)]
    named = [it for it in sources if isinstance(it, str | os.PathLike)]
    models += [Model(it, "cpu") for it in named if Path(it) in {own.path for own in models}]
    if len({it.path for it in models}) < len({(it.path, it.step) for it in models}):
        raise UsageError("these are two steps of one run; load each from its own checkpoint")
    return [(it.path, it._generator) for it in models]


def _path(source: Model | Source) -> StrPath:
    return source.path if isinstance(source, Model) else path_of(source)


def _labelled(images: Source, labels: bool | ArrayLike) -> StrPath:
    return path_of(images, None if isinstance(labels, bool) else labels)


def _listed(phrases: Phrases) -> list[str]:
    return [it for it in ([phrases] if isinstance(phrases, str) else phrases) if it.strip()]


def _toml(value: object) -> str:
    """Apart from tables, JSON is TOML for every type that a setting has."""
    if isinstance(value, Mapping):
        return (
            "{" + ", ".join(f"{json.dumps(key)} = {_toml(it)}" for key, it in value.items()) + "}"
        )
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"

    def plain(other: object) -> object:
        if isinstance(other, np.ndarray | np.generic):
            return other.tolist()
        if isinstance(other, os.PathLike):
            return os.fspath(other)
        raise TypeError(f"a setting cannot be of the type {type(other).__name__}")

    return json.dumps(value, ensure_ascii=False, default=plain)


def _show_progress() -> None:
    """A terminal gets bars. A notebook sees only what is written to `sys.stderr`."""
    if not (sys.stderr and sys.stderr.isatty()):
        _native.report_to_python()
