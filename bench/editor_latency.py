"""Times the language server from an edit to its diagnostics, on every .mdl file under the given folders.

python3 bench/editor_latency.py models stdlib
"""

import argparse
import json
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

LIMIT_MS = 50


class Server:
    """`optlang lsp` as an editor sees it."""

    def __init__(self, program: str) -> None:
        self.process = subprocess.Popen([program, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.send("initialize", {"capabilities": {}}, id=1)
        self.receive()

    def send(self, method: str, params: object, **rest: object) -> None:
        assert self.process.stdin
        body = json.dumps({"jsonrpc": "2.0", "method": method, "params": params, **rest}).encode()
        self.process.stdin.write(b"Content-Length: %d\r\n\r\n%b" % (len(body), body))
        self.process.stdin.flush()

    def receive(self) -> Any:
        assert self.process.stdout
        length = int(self.process.stdout.readline().split(b":")[1])
        self.process.stdout.readline()
        return json.loads(self.process.stdout.read(length))

    def diagnostics(self, uri: str, version: int) -> Any:
        while True:
            params = self.receive().get("params", {})
            if (params.get("uri"), params.get("version")) == (uri, version):
                return params["diagnostics"]

    def close(self) -> None:
        self.send("shutdown", None, id=2)
        self.send("exit", None)
        self.process.communicate()


def latencies(program: str, model: Path, edits: int) -> tuple[list[float], int]:
    """The milliseconds that each edit took, and the number of diagnostics. Every edit leaves the model whole."""
    server, uri, text = Server(program), model.resolve().as_uri(), model.read_text(encoding="utf-8")
    document = {"uri": uri, "languageId": "optlang", "version": 0, "text": text}
    server.send("textDocument/didOpen", {"textDocument": document})
    found = server.diagnostics(uri, 0)
    times = []
    for version in range(1, edits + 1):
        change = {"text": f"# edit {version}\n{text}"}
        start = time.perf_counter()
        server.send(
            "textDocument/didChange",
            {"textDocument": {"uri": uri, "version": version}, "contentChanges": [change]},
        )
        server.diagnostics(uri, version)
        times.append(1000 * (time.perf_counter() - start))
    server.close()
    return times, len(found)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--optlang", default="target/release/optlang", help="the program (%(default)s)")
    parser.add_argument("--edits", type=int, default=20, help="how many edits to time for each model (%(default)s)")
    arguments = parser.parse_args()
    models = sorted(model for folder in arguments.folders for model in folder.rglob("*.mdl"))
    if not models:
        parser.error("there is no .mdl file in these folders")
    slowest = 0.0
    print(f"{'median ms':>9} {'worst ms':>9} {'messages':>9}  model")
    for model in models:
        times, messages = latencies(arguments.optlang, model, arguments.edits)
        slowest = max(slowest, *times)
        print(f"{statistics.median(times):9.1f} {max(times):9.1f} {messages:9}  {model}")
    print(f"The slowest edit took {slowest:.1f} ms; the limit is {LIMIT_MS} ms.")
    return int(slowest >= LIMIT_MS)


if __name__ == "__main__":
    sys.exit(main())
