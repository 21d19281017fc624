"""Download the twelve knapsack instances of Zitzler and Thiele (IEEE TEC 3(4), 1999).

They are not part of gpu-mokp. They come from fixed commits of two GitHub repositories that host
copies, and a file is kept only if its SHA-256 is the expected one.
"""

import argparse
import hashlib
import sys
from http.client import HTTPException
from pathlib import Path
from urllib.request import urlopen

from gpu_mokp._io.files import atomic_write
from gpu_mokp._model.errors import MokpError

HOST = "https://raw.githubusercontent.com"
MOEA = "Matyxus/Moea/7052fd9b0e386d14547c6c5bc7d618094f49a08e/data/knapsack"
MOMH = "xgandibleux/momhMKPstu/d2b9faaaa0ef8a9ce8eea66a07305b1143d536ee/instancesZL"
IN_MOEA = ("knapsack.100.2", "knapsack.250.2", "knapsack.500.2")
SHA256 = {
    "knapsack.100.2": "c0af8c0c146977b9fc645615c4c98980e170941f2cc6bc97b3d897b45278824a",
    "knapsack.100.3": "370446067bfff7650b6270bee95fa7a57fd6feccee8f577f5df16f20f2f651b7",
    "knapsack.100.4": "c0f5dbb92821fe010fee4a96b743fa096cd527c1aee43e26fadecee1ba8cda5f",
    "knapsack.250.2": "1b81f82f51553db5e81e224e1f2e02f59fcd93944ac24796ae6b996d4fb688f2",
    "knapsack.250.3": "21d8a7f360c392be077ecb60319894bf1d2d1d06dee126a1cddbd33cb9f3756c",
    "knapsack.250.4": "72a9d0dd52a2811536ef6b8c4725cac46550a5ab149824c96c141fa598fcb74f",
    "knapsack.500.2": "6ef79d4173bfefd5e6ec320e1c9770cba4b161117b8dced4ff19277bb391b692",
    "knapsack.500.3": "8ba438c3c6ffc7d1ee6a84a3e453d405649c8d57bc168c4cde74a0e966882937",
    "knapsack.500.4": "74ffec7e1866552e26f6e42acc444398ec8e2f87c1d665c4a54dfa1574650113",
    "knapsack.750.2": "b9874bc836e8b1a6e81e30d646b74adb5a2c44a251ebd9e317a2106671e99286",
    "knapsack.750.3": "8b8d5587311b4dbb430272f29c6d94d94337cc77a6629d3f31445c8895a52276",
    "knapsack.750.4": "7fe142cd6a44e790d92688a1230237f34060acf0df02fc7588fcab398d05809b",
}
MOST_BYTES = 1 << 20  # the largest file has 117 kB
TIMEOUT_SECONDS = 30


def is_genuine(name: str, content: bytes) -> bool:
    return hashlib.sha256(content).hexdigest() == SHA256[name]


def download(name: str, folder: Path, host: str) -> str:
    """Returns what was done."""
    path = folder / name
    if path.exists():
        if is_genuine(name, path.read_bytes()):
            return "already there"
        raise MokpError(f"{path} exists with other contents; move it away to download it")
    url = f"{host.rstrip('/')}/{MOEA if name in IN_MOEA else MOMH}/{name}"
    try:
        with urlopen(url, timeout=TIMEOUT_SECONDS) as response:
            content = response.read(MOST_BYTES)
    except (OSError, HTTPException, ValueError) as error:
        raise MokpError(f"{url}: {error}") from error
    if not is_genuine(name, content):
        raise MokpError(f"{url}: wrong SHA-256, so it was not saved")
    folder.mkdir(parents=True, exist_ok=True)
    with atomic_write(path) as stream:
        stream.write(content)
    return "downloaded"


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="as knapsack.250.2; default: all")
    parser.add_argument("--out", type=Path, default="data", metavar="FOLDER", help="default: data")
    parser.add_argument("--host", default=HOST, metavar="URL", help=f"a mirror of {HOST}")
    options = parser.parse_args(arguments)
    for name in options.names:
        if name not in SHA256:
            parser.error(f"there is no instance {name!r}; choose from {', '.join(SHA256)}")
    status = 0
    for name in options.names or SHA256:
        try:
            print(f"{options.out / name}: {download(name, options.out, options.host)}")
        except (MokpError, OSError) as error:
            print(f"error: {error}", file=sys.stderr)
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
