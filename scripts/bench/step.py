"""Times rwgan's training step beside PyTorch and JAX, in turns, each in a process of its own.

    python -m scripts.bench.step mnist --rwgan target/release/rwgan

Every contestant does the same maths on all cores and reports the median over whole cycles.
`torch-bf16` does it in mixed precision, and must be asked for. On a GPU, where `scripts.checks.gpu`
calls this, every peer has the config's `gpu_precision`, and `torch-graph` is a CUDA graph.
The peers are spared data loading: they reuse one batch that is already in memory.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import sys
import time
import tomllib
from collections.abc import Callable
from typing import Any

# JAX is left out of the convolutional models: on a CPU it is several times slower than PyTorch.
CONVOLUTIONAL = ["torch", "torch-channels-last"]
HELD_TO_AVX2 = {
    "RWGAN_ISA": "avx2",
    "ATEN_CPU_CAPABILITY": "avx2",
    "ONEDNN_MAX_CPU_ISA": "AVX2",
    "MKL_ENABLE_INSTRUCTIONS": "AVX2",
    "XLA_FLAGS": "--xla_cpu_max_isa=AVX2",
}


def cycle_length(config: dict[str, Any]) -> int:
    penalty, critic_steps = config["penalty"], config["train"]["critic_steps"]
    has_path_length = penalty.get("path_length") and penalty["path_length_after"] == 0
    updates = penalty["path_length_every"] if has_path_length else 1
    return math.lcm(critic_steps * updates, penalty.get("every", 1))


def torch_runner(config: dict[str, Any], peer: str, device: str) -> Callable[[], None]:
    import torch

    from scripts.reference.gan import Gan
    from scripts.reference.light import sides

    torch.set_flush_denormal(True)
    precision = "f32" if device == "cpu" else config["gpu_precision"]
    if device != "cpu":
        torch.set_default_device(device)
        torch.backends.cudnn.benchmark = True
        torch.backends.cudnn.allow_tf32 = precision != "f32"
        torch.backends.cuda.matmul.allow_tf32 = precision != "f32"
    config["model"]["fast"] = True
    gan, data = Gan(config), config["data"]
    aspect = data.get("aspect", "1:1")
    shape = (config["train"]["batch_size"], data["channels"], *sides(data["size"], aspect))
    images = torch.rand(shape) * 2 - 1
    if is_mixed := peer == "torch-bf16" or precision == "bf16":
        gan.projection.bfloat16()
    if peer != "torch":
        images = images.contiguous(memory_format=torch.channels_last)
        networks = [*gan.networks.values(), gan.projection]
        for parameter in (p for network in networks for p in network.parameters()):
            if parameter.ndim == 4:
                parameter.data = parameter.data.contiguous(memory_format=torch.channels_last)

    is_graph = peer == "torch-graph"

    def cycle() -> torch.Tensor:
        for _ in range(cycle_length(config)):
            kind = images.device.type
            with torch.autocast(kind, torch.bfloat16, enabled=is_mixed, cache_enabled=not is_graph):
                losses = gan.step(gan.draw(images))
        return losses

    def replayed() -> torch.Tensor:
        graph.replay()
        return recorded

    if is_graph:
        stream, graph = torch.cuda.Stream(), torch.cuda.CUDAGraph()
        stream.wait_stream(torch.cuda.current_stream())
        with torch.cuda.stream(stream):
            for _ in range(3):
                cycle()
        with torch.cuda.graph(graph, stream=stream):
            recorded = cycle()

    def run() -> None:
        # Reading waits for a GPU.
        (replayed if is_graph else cycle)().tolist()

    return run


def time_peer(peer: str, config: dict[str, Any], steps: int, device: str) -> float:
    if peer == "jax":
        from scripts.reference.mlp_jax import cycle_runner

        run = cycle_runner(config)
    else:
        run = torch_runner(config, peer, device)
    cycle = cycle_length(config)
    cycles = -(-steps // cycle)
    warm_up, seconds = -(-cycles // 10), []
    for _ in range(warm_up + cycles):
        start = time.perf_counter()
        run()
        seconds.append(time.perf_counter() - start)
    return 1e3 * statistics.median(seconds[warm_up:]) / cycle


def configured(rwgan: str, preset: str, settings: list[str]) -> dict[str, Any]:
    config = tomllib.loads(subprocess.check_output([rwgan, "config", preset], text=True))
    for setting in settings:
        key, text = setting.split("=", 1)
        table, _, name = key.rpartition(".")
        try:
            value = json.loads(text)
        except ValueError:
            value = text
        (config.setdefault(table, {}) if table else config)[name] = value
    return config


def measure(command: list[str]) -> tuple[float, float]:
    """The milliseconds a step that a command reports, and its peak memory in MB."""
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return json.loads(output)["ms_per_step"], usage.ru_maxrss * 1024 / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("preset")
    parser.add_argument("--rwgan", default="target/release/rwgan")
    parser.add_argument("--steps", type=int, default=400)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--size", type=int, help="the side of the images (default: the preset's)")
    parser.add_argument("--avx2", action="store_true", help="keep every contestant from AVX-512")
    parser.add_argument("--path-length", action="store_true", help="apply it from the first step")
    parser.add_argument("--int16", action="store_true", help="time rwgan in that precision too")
    parser.add_argument("--peers", nargs="+", help="of jax, torch, torch-channels-last, torch-bf16")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--peer", help=argparse.SUPPRESS)
    parser.add_argument("--on", default="cpu", help=argparse.SUPPRESS)
    args = parser.parse_args()
    # The step costs the same on any images, and these need no download.
    settings = ["data.source=mnist-10k", "contamination=[]", *args.set]
    settings += [f"data.size={args.size}"] if args.size else []
    settings += ["penalty.path_length_after=0"] if args.path_length else []
    overrides = [f"--set={setting}" for setting in settings]
    config = configured(args.rwgan, args.preset, settings)
    if args.avx2:
        os.environ.update(HELD_TO_AVX2)
    if args.peer:
        print(json.dumps({"ms_per_step": time_peer(args.peer, config, args.steps, args.on)}))
        return

    ours = [args.rwgan, "bench", args.preset, "--json", "--device=cpu", f"--steps={args.steps}"]
    commands = {"rwgan": [*ours, "--set=precision=f32", *overrides]}
    if args.int16:
        commands["rwgan, int16"] = [*commands["rwgan"], "--set=precision=int16"]
    suited = ["jax", "torch"] if config["model"].get("kind") == "mlp" else CONVOLUTIONAL
    for peer in args.peers or suited:
        commands[peer] = [sys.executable, "-m", __spec__.name, *sys.argv[1:], f"--peer={peer}"]
    rounds = [{name: measure(c) for name, c in commands.items()} for _ in range(args.rounds)]

    print("| | ms a step | range | times rwgan's | peak MB |\n| --- | --- | --- | --- | --- |")
    baseline = statistics.median(results["rwgan"][0] for results in rounds)
    for name in commands:
        times, memory = zip(*(results[name] for results in rounds), strict=True)
        median, spread = statistics.median(times), f"{min(times):.2f} to {max(times):.2f}"
        print(f"| {name} | {median:.2f} | {spread} | {median / baseline:.2f} | {max(memory):.0f} |")


if __name__ == "__main__":
    main()
