"""Fuzz each parser of crates/data in turn, starting from valid files of its format.

    cargo install cargo-fuzz
    python -m scripts.checks.fuzz [--seconds 120] [PARSER...]

Inputs that crash or hang are saved in crates/data/fuzz/artifacts.
"""

import argparse
import gzip
import io
import os
import struct
import subprocess
import tarfile
import tempfile
import zipfile
from pathlib import Path

CRATE = Path(__file__).resolve().parents[2] / "crates/data"


def fixtures(pattern: str) -> list[bytes]:
    return [path.read_bytes() for path in sorted(CRATE.glob(f"tests/fixtures/{pattern}"))]


def archives(members: dict[str, bytes]) -> list[bytes]:
    zipped, tarred = io.BytesIO(), io.BytesIO()
    with (
        zipfile.ZipFile(zipped, "w", zipfile.ZIP_DEFLATED) as zip_file,
        tarfile.open(fileobj=tarred, mode="w") as tar_file,
    ):
        for name, content in members.items():
            zip_file.writestr(name, content)
            header = tarfile.TarInfo(name)
            header.size = len(content)
            tar_file.addfile(header, io.BytesIO(content))
    return [zipped.getvalue(), tarred.getvalue()]


def seeds() -> dict[str, list[bytes]]:
    idx = struct.pack(">4I", 0x803, 2, 3, 4) + bytes(range(24))
    members = {"set/é.png": fixtures("resize/1x1.png")[0], "set/labels.txt": b"1"}
    packed = fixtures("arrays/*.npz") + fixtures("reported/deflate64.zip")
    return {
        "idx": [idx, gzip.compress(idx)],
        "npy": fixtures("arrays/*.npy"),
        "cifar": fixtures("cifar/*"),
        "archive": archives(members) + archives({"train": idx}) + packed,
        "image": fixtures("formats/*") + fixtures("files/*.p[bgnp]*") + fixtures("files/*.jpg"),
        "phone": fixtures("phones/*.heic") + fixtures("phones/*.avif") + fixtures("phones/[rwx]*"),
        "tiff": fixtures("files/*.tif"),
        "parquet": fixtures("files/*.parquet"),
    }


def main() -> None:
    corpora = seeds()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parsers", nargs="*", metavar="PARSER", help=", ".join(corpora))
    parser.add_argument("--seconds", type=int, default=120, help="for each parser")
    arguments = parser.parse_args()
    if not set(arguments.parsers) <= corpora.keys():
        parser.error(f"a PARSER is one of {', '.join(corpora)}")

    for name in arguments.parsers or corpora:
        corpus = CRATE / "fuzz/corpus" / name
        corpus.mkdir(parents=True, exist_ok=True)
        for number, seed in enumerate(corpora[name]):
            (corpus / f"seed-{number}").write_bytes(seed)
        # Without a sanitiser, stable Rust will do. An image within the limits may take gigabytes.
        build = ["--sanitizer=none", "--codegen-units=16"]
        limits = [f"-max_total_time={arguments.seconds}", "-timeout=60", "-rss_limit_mb=6000"]
        with tempfile.TemporaryDirectory() as scratch:
            command = ["cargo", "fuzz", "run", *build, "source", str(corpus), "--", *limits]
            subprocess.run(command, cwd=CRATE, env=os.environ | {"TMPDIR": scratch}, check=True)


if __name__ == "__main__":
    main()
