"""Everything that a program can rely on, as flat lists of names. It listed release 0.1.0's in the same way."""

import importlib
import inspect
import json
from typing import get_args

import typer.main
import zmq

import grbstation
from grbstation.cli.main import COMMANDS
from grbstation.config.fields import Section
from grbstation.config.settings import Settings
from tests.station.running import running, send_stream
from tests.support import free_port, wait_for
from tests.support import grbstation as run

ROUTES = ("/", "/metrics", "/healthz", "/status.json", "/signal.json", "/history/recent.json", "/history/day.json")


def commands():
    for name in COMMANDS:
        app = typer.Typer(add_completion=False)
        app.command(name)(importlib.import_module(f"grbstation.cli.{name.replace('-', '_')}").command)
        yield name
        for parameter in typer.main.get_command(app).params:
            if parameter.param_type_name == "option":
                kind = "flag" if parameter.is_flag else "values" if parameter.multiple else "value"
                yield from (f"{name} {flag} {kind}" for flag in parameter.opts + parameter.secondary_opts)


def python_api():
    yield from grbstation.__all__
    for name in ("replay", "ReplayResult"):
        for parameter in inspect.signature(getattr(grbstation, name)).parameters.values():
            yield f"{name} {parameter.name} {parameter.kind.name}"


def settings(annotation=Settings, prefix=""):
    if isinstance(annotation, type) and issubclass(annotation, Section):
        for key, field in annotation.model_fields.items():
            yield prefix + key
            yield from settings(field.annotation, f"{prefix}{key}.")
    for argument in get_args(annotation):
        yield from settings(argument, prefix)


def fields(value, prefix):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{prefix}.{key}"
            yield from fields(item, f"{prefix}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from fields(item, prefix)


def of_a_running_station(folder, packets, samples):
    """With a radio's samples, a receiver's packets, and every kind of output."""
    port, announcements = free_port(), free_port()
    content = {
        "sources": [
            {"type": "tcp", "name": "receiver", "listen": port},
            {"type": "recording", "name": "radio", "path": samples, "sample_rate": 12e6, "loop": True},
        ],
        "output": {"folder": "out", "retention": {"max_age": "7 days"}},
        "announce": {"listen": announcements},
        "on_file": {"command": ["true"]},
        "delivery": {"destination": "copies", "interval": 0.5},
        "record": {"folder": "frames"},
    }
    messages = {}
    with zmq.Context() as context, context.socket(zmq.SUB) as subscriber, running(folder, content) as station:
        subscriber.subscribe("")
        subscriber.connect(f"tcp://127.0.0.1:{announcements}")
        wait_for(lambda: station.metric("grbstation_locked", source="radio") and station.counted("recording_plays"))
        send_stream(port, packets)
        wait_for(lambda: station.metric("grbstation_files_total") >= 2 and station.counted("quicklooks") >= 2)
        wait_for(lambda: station.counted("files_sent") >= 2)
        while subscriber.poll(200):
            topic, body = subscriber.recv_multipart()
            messages[topic.decode()] = json.loads(body)
        pages = {route: station.get(route) for route in ROUTES}
        metrics = station.samples()
    return {
        "routes": [*pages, *(name for route in ROUTES[3:5] for name in fields(json.loads(pages[route]), route))],
        "metrics": [
            " ".join(
                [each.name, *sorted(each.labels), each.labels.get("kind") or each.labels.get("queue") or ""]
            ).strip()
            for each in metrics
        ],
        "messages": [
            *(name for topic, body in messages.items() for name in fields(body, topic)),
            *fields(json.loads(run("list", "--archive", station.output, "--json").stdout), "list"),
        ],
    }
