"""A stand-in smartctl. It serves what `drives.json` beside it says, and logs each call."""

# ruff: noqa: PTH120, PTH123 - importing pathlib would double the time of each call

import json
import os
import sys
import time

folder, arguments = os.path.dirname(sys.argv[0]), sys.argv[1:]
with open(f"{folder}/drives.json") as file:
    state = json.load(file)
with open(f"{folder}/calls", "a") as calls:
    calls.write(json.dumps({"arguments": arguments, "locale": os.environ.get("LC_ALL")}) + "\n")

version = state["version"]
if version < [7, 0] and "--json" in arguments:
    print(f"smartctl {version[0]}.{version[1]} 2017-11-05\n=======> UNRECOGNIZED OPTION: json")
    sys.exit(1)
if "--scan" in arguments:
    listed = [drive for drive in state["drives"] if drive["listed"]]
    devices = [{"name": drive["name"], "type": drive["type"]} for drive in listed]
    lines = "\n".join(f"{drive['name']} -d {drive['type']} # a drive" for drive in listed)
    as_json = json.dumps({"smartctl": {"version": version}, "devices": devices})
    print(state["scan"] or (as_json if "--json" in arguments else lines))
    sys.exit(0)

kind = arguments[arguments.index("-d") + 1] if "-d" in arguments else ""
here = [drive for drive in state["drives"] if drive["name"] == arguments[-1]]
drive = next((d for d in here if "," not in d["type"] or d["type"] == kind), None)
if drive is None:
    said = {"exit_status": 2, "messages": [{"string": "open device failed: No such device"}]}
    print(json.dumps({"smartctl": said}))
    sys.exit(2)
if "-t" in arguments:
    print("Testing has begun.")
    sys.exit(0)

time.sleep(drive.get("delay", 0))
if drive.get("signal"):
    os.kill(os.getpid(), drive["signal"])
while drive.get("flood"):
    print("y" * 65536)
report = drive["asleep"] if drive.get("asleep") and "-n" in arguments else drive["report"]
print(report if isinstance(report, str) else json.dumps(report))
sys.exit(0 if isinstance(report, str) else report["smartctl"].get("exit_status", 0))
