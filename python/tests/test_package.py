import io
import json
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas
import pytest
import rwgan
from PIL import Image


def test_an_array_trains_what_the_command_trains_on_its_file(model, digits, tiny, command):
    np.save("digits.npy", digits)
    settings = [f"--set={key}={json.dumps(value)}" for key, value in tiny.items()]
    assert command("train", "digits.npy", "--out=run", *settings).returncode == 0
    command("sample", "run", "--count=5", "--seed=3", "--out=x.npy", "--latents=z.npy")
    expected = np.load("x.npy").reshape(5, 28, 28, 1)

    assert (model.step, model.shape, model.classes) == (8, (28, 28, 1), [])
    assert model.sample(5, seed=3).dtype == np.uint8
    assert np.array_equal(model.sample(5, seed=3), expected)
    assert not np.array_equal(model.sample(5, seed=4), expected)
    assert np.array_equal(rwgan.load("run").generate(np.load("z.npy")), expected)


def test_a_run_on_an_array_resumes_without_the_array(digits, tiny, model):
    rwgan.train(digits, "run", tiny | {"train.steps": np.int64(4)})
    resumed = rwgan.train(out=Path("run"), settings={"train.steps": 8}, resume=True)
    assert np.array_equal(resumed.sample(4), model.sample(4))


def test_labels_give_classes_that_take_turns(digits, tiny):
    model = rwgan.train(digits, "run", tiny, labels=np.arange(60) % 2)
    assert model.classes == ["0", "1"]
    assert np.array_equal(model.sample(4)[1::2], model.sample(4, class_name="1")[1::2])
    with pytest.raises(rwgan.UsageError, match="cat"):
        model.sample(1, class_name="cat")


def test_the_screen_gives_the_commands_verdicts_as_a_table(digits, weights, command):
    images = np.concatenate([digits[:29], np.zeros_like(digits[:1])])
    np.save("images.npy", images)
    command("outliers", "images.npy", f"--weights={weights}", "--out=verdicts.csv")
    expected = pandas.read_csv("verdicts.csv").sort_values("index")

    found = rwgan.screen(images, weights=weights)
    table = found.to_pandas()
    assert len(found) == 30 and found.outlier[-1] and len(found.questions) == 10
    assert list(table.outlier) == list(expected.outlier == 1)
    assert list(table.reason) == list(expected.reason)
    assert np.allclose(table.score, expected.score)

    asked = found.questions[:1]
    pandas.DataFrame({"name": found.name[asked], "outlier": 1}).to_csv("answers.csv", index=False)
    answered = rwgan.screen(images, weights=weights, answers="answers.csv")
    assert list(answered.reason[asked]) == ["answer"] and answered.outlier[asked].all()


def test_a_judgement_has_the_commands_fields_and_words(model, digits, command):
    judgement = rwgan.judge(model, features="digits", count=50)
    arguments = ["judge", model.path, "--features=digits", "--count=50"]
    assert judgement == json.loads(command(*arguments, "--json").stdout)
    assert command(*arguments).stdout.startswith(str(judgement))
    assert len(judgement.to_pandas()) == len(judgement["kinds"])
    assert rwgan.judge(digits, digits, features="digits")["copies"] > 0.9


def test_the_distance_leaves_out_a_far_point():
    x, y = np.array([[0.0], [1.0], [2.0], [103.0]]), np.array([[0.0], [1.0], [2.0], [3.0]])
    assert rwgan.distance(x, y) == pytest.approx(25)
    assert rwgan.distance(x, y, p=2) == pytest.approx(50)
    assert rwgan.distance(x, y, eps=0.25) == pytest.approx(0, abs=1e-9)
    assert rwgan.distance(x, y, eps=(0.25, 0)) < 1 < rwgan.distance(x, y, eps=(0, 0.25))
    with pytest.raises(rwgan.UsageError, match="below 1"):
        rwgan.distance(x, y, eps=2)


def test_samples_show_as_a_grid_and_compute_as_plain_arrays(model):
    samples = model.sample(6)
    grid = np.array(Image.open(io.BytesIO(samples._repr_png_())))
    assert grid.shape == (56, 84) and np.array_equal(grid[28:, :28], samples[3, ..., 0])
    assert samples[0, 0]._repr_png_() is None
    assert type(samples / 255) is np.ndarray and isinstance(samples.mean(), float)


@pytest.mark.parametrize(
    ("call", "arguments", "status"),
    [
        (lambda: rwgan.train("mnist", settings={"stepz": 1}), "train mnist --set=stepz=1", 2),
        (lambda: rwgan.screen("nowhere"), "outliers nowhere --out=x.csv", 1),
        (lambda: rwgan.load("nowhere"), "sample nowhere --out=x.png", 1),
    ],
)
def test_errors_carry_the_commands_messages(call, arguments, status, command):
    with pytest.raises(rwgan.Error) as raised:
        call()
    done = command(*arguments.split())
    assert (done.returncode, done.stderr) == (status, f"error: {raised.value}\n")
    assert isinstance(raised.value, rwgan.UsageError) == (status == 2)


def test_bad_arrays_are_refused(model):
    with pytest.raises(rwgan.Error, match=f"rows of {model.latent_width} numbers"):
        model.generate(np.zeros((2, 3)))
    with pytest.raises(rwgan.Error, match="not finite"):
        model.generate(np.full(model.latent_width, np.nan))
    with pytest.raises(TypeError, match="array of numbers"):
        rwgan.screen(["a.png", "b.png"])


def test_training_reports_to_stderr_and_lets_other_threads_run(digits, tiny, capsys):
    seen, done = set(), threading.Event()

    def watch():
        while not done.wait(0.001):
            seen.add((Path("run/config.toml").exists(), Path("run/generator.safetensors").exists()))

    (watcher := threading.Thread(target=watch)).start()
    try:
        rwgan.train(digits, "run", tiny | {"train.steps": 40})
    finally:
        done.set()
        watcher.join()
    assert (True, False) in seen
    assert "40/40 steps" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal")
@pytest.mark.parametrize(
    ("arguments", "last_words"),
    [
        (["-c", "import rwgan; rwgan.train('quickstart', 'run')"], "KeyboardInterrupt"),
        (["-m", "rwgan", "train", "--out=run"], "--resume"),
    ],
)
def test_ctrl_c_stops_with_a_checkpoint(arguments, last_words):
    def default_signal():
        # A shell has its background jobs ignore it.
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(
        [sys.executable, *arguments],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=default_signal,  # noqa: PLW1509
    ) as process:
        log = Path("run/metrics.jsonl")
        while process.poll() is None and not (log.exists() and log.stat().st_size):
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        said = process.communicate()[1]
    assert said.strip().endswith(last_words) and process.returncode != 0
    assert f"checkpoint at step {rwgan.load('run').step:,}." in said


def test_a_kept_model_is_exported_judged_and_measured_as_it_samples(digits, tiny):
    kept = rwgan.train(digits, "run", tiny | {"train.steps": 4})

    def results(model, name):
        model.export(name)
        judgement = rwgan.judge(digits, model, features="digits", count=50)
        distance = rwgan.distance(digits, model, count=20)
        return Path(name).read_bytes(), judgement["distance"], distance

    before = results(kept, "before.onnx")
    newer = rwgan.train(out="run", settings={"train.steps": 8}, resume=True)
    assert results(kept, "after.onnx") == before
    for other in (newer, kept.path):
        with pytest.raises(rwgan.UsageError, match="two steps"):
            rwgan.distance(kept, other)
    assert all(a != b for a, b in zip(results(newer, "newer.onnx"), before, strict=True))


def test_the_distance_takes_switches_and_hears_the_first_ctrl_c(digits, monkeypatch):
    assert rwgan.distance(digits, digits, companions=True) == 0
    with pytest.raises(rwgan.UsageError, match="colour=red"):
        rwgan.distance(digits, digits, colour="red")

    class Interrupter(io.StringIO):
        def write(self, line):
            if not self.tell():
                signal.raise_signal(signal.SIGINT)
            return super().write(line)

    # A shell starts a background job with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The first line of progress comes seconds before the plot would.
    monkeypatch.setattr(sys, "stderr", Interrupter())
    x, y = np.random.default_rng(0).integers(256, size=(2, 4000, 28, 28, 1), dtype=np.uint8)
    with pytest.raises(KeyboardInterrupt):
        rwgan.distance(x, y, p=2, curve=True, plot="curve.svg")
    assert not Path("curve.svg").exists()


def test_an_empty_description_is_none_and_a_setting_may_be_a_list_of_tables(digits, tiny, weights):
    assert len(rwgan.screen(digits[:30], about="", weights=weights)) == 30
    noise = [{"source": "uniform-noise", "fraction": share} for share in (0.1, 0.2)]
    model = rwgan.train(digits, "run", tiny | {"contamination": noise}, about="")
    assert (model.path / "config.toml").read_text().count("[[contamination]]") == 2
