"""Tests of the installed package. They need no download."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import rwgan

from scripts.checks import seeded_weights

TINY = {"model.width": 2, "screen.enabled": False, "train.steps": 8, "train.batch_size": 8}


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RWGAN_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("RWGAN_OFFLINE", "1")
        yield


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def command():
    def run(*arguments):
        script = Path(sys.executable).with_name("rwgan")
        return subprocess.run(
            [script, *map(str, arguments)], capture_output=True, encoding="utf-8", check=False
        )

    return run


@pytest.fixture(scope="session")
def digits(command, tmp_path_factory):
    file = tmp_path_factory.mktemp("digits") / "digits.npy"
    options = ["--size=28", "--channels=1", "--count=60", f"--out={file}"]
    assert command("data", "export", "mnist-10k", *options).returncode == 0
    return np.load(file).reshape(60, 28, 28, 1)


@pytest.fixture(scope="session")
def tiny():
    return TINY


@pytest.fixture(scope="session")
def model(digits, tmp_path_factory):
    return rwgan.train(digits, tmp_path_factory.mktemp("runs") / "run", TINY)


@pytest.fixture(scope="session")
def weights(tmp_path_factory):
    folder = tmp_path_factory.mktemp("weights")
    for name in ["dinov2-small", "resnet18"]:
        seeded_weights.write(name, folder).rename(folder / f"{name}.safetensors")
    return folder
