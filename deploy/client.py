"""Submits a study to a coordinator, waits, and prints its summary.json.

pip install grpcio grpcio-tools
python -m grpc_tools.protoc -I proto --python_out=. --grpc_python_out=. proto/sinodal/v1/runs.proto
PYTHONPATH=. python deploy/client.py state/access.json mexico/study.toml mexico.csv

Data files are named as the study names them: relative to its folder.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import grpc
from sinodal.v1 import runs_pb2, runs_pb2_grpc

PART_BYTES = 1 << 20  # a message may not pass 4 MiB


def connect(access_file: Path) -> grpc.Channel:
    access = json.loads(access_file.read_text())
    credentials = grpc.composite_channel_credentials(
        grpc.ssl_channel_credentials(access["certificate"].encode()),
        grpc.access_token_call_credentials(access["token"]),
    )
    # Every coordinator's certificate bears this name, whatever its address.
    options = [("grpc.ssl_target_name_override", "sinodal"), ("grpc.enable_http_proxy", 0)]
    return grpc.secure_channel(access["address"], credentials, options)


def submission(study: Path, data_files: list[str]) -> list[runs_pb2.SubmitRequest]:
    messages = [runs_pb2.SubmitRequest(entry=study.name)]
    for name in [study.name, *data_files]:
        for content in parts((study.parent / name).read_bytes()):
            messages.append(runs_pb2.SubmitRequest(files=[runs_pb2.FilePart(name=name, content=content)]))
    return messages


def parts(content: bytes) -> Iterator[bytes]:
    for start in range(0, max(len(content), 1), PART_BYTES):
        yield content[start : start + PART_BYTES]


def main(access_file: str, study: str, *data_files: str) -> None:
    with connect(Path(access_file)) as channel:
        runs = runs_pb2_grpc.RunsStub(channel)
        run = runs.Submit(iter(submission(Path(study), list(data_files)))).run
        for status in runs.Watch(runs_pb2.WatchRequest(run=run)):
            print(f"{status.done}/{status.total} {status.unit}", file=sys.stderr)
        if status.state != runs_pb2.RUN_STATE_DONE:
            sys.exit(f"{runs_pb2.RunState.Name(status.state)}: {status.note}")
        for part in runs.Fetch(runs_pb2.FetchRequest(run=run, names=["summary.json"])):
            sys.stdout.buffer.write(part.content)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    try:
        main(*sys.argv[1:])
    except (grpc.RpcError, OSError) as error:
        sys.exit(str(error))
