"""The ways from a reader's port to an application. Each returns what the receiver is to open."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass

from stage import Cpus, Process, Stage, free_port, tcp_socket_exists

LISTENING = "0A"


@dataclass
class Way:
    address: str
    server: Process | None = None


Setup = Callable[[Stage, list[str], Cpus], Way]


def direct(stage: Stage, ports: list[str], cpus: Cpus) -> Way:
    return Way(ports[0])


def daemon(keys: str = "", report: str = "all") -> Setup:
    def set_up(stage: Stage, ports: list[str], cpus: Cpus) -> Way:
        # No tag departs during a trial: the other contenders do not tell of that either.
        sections = (f"[reader gate-{i}]\ndriver = takaya-ltr\nport = {port}\ndepart_ms = 600000\n"
                    f"report = {report}\n"
                    for i, port in enumerate(ports))
        config = stage.write("daemon.conf", f"[daemon]\n{keys}\n" + "".join(sections))
        return Way(str(stage.folder), stage.daemon(config, cpus))

    return set_up


def mailbox(stage: Stage, ports: list[str], cpus: Cpus) -> Way:
    path = stage.folder / "mailbox"
    return Way(str(path), stage.actor("relay", "mailbox", ports[0], path, cpus=cpus))


def ser2net(stage: Stage, ports: list[str], cpus: Cpus) -> Way:
    port = free_port()
    connector = (f"serialdev,{ports[0]},57600n81,local" if ports[0].startswith("/")
                 else f"tcp(nodelay),127.0.0.1,{ports[0].rsplit(':')[-1]}")
    config = stage.write("ser2net.yaml", f"connection: &line\n"
                         f"  accepter: tcp(nodelay),127.0.0.1,{port}\n  connector: {connector}\n"
                         f"  options:\n    chardelay: false\n    dev-to-net-bufsize: 4096\n")
    server = stage.start("/usr/sbin/ser2net", "-n", "-u", "-P", stage.folder / "pid", "-c", config,
                         cpus=cpus)
    stage.wait_until("ser2net", lambda: tcp_socket_exists("local", port, LISTENING))
    return Way(f"tcp://127.0.0.1:{port}", server)


def mosquitto(stage: Stage, ports: list[str], cpus: Cpus) -> Way:
    path = stage.folder / "mqtt"
    # Started as root, it would become a user that cannot enter the folder.
    user = "user root\n" if os.geteuid() == 0 else ""
    config = stage.write("mosquitto.conf", f"{user}listener 0 {path}\nallow_anonymous true\n"
                         "max_queued_messages 0\nsys_interval 0\nlog_type error\n")
    server = stage.start("/usr/sbin/mosquitto", "-c", config, cpus=cpus)
    stage.wait_until("Mosquitto", path.exists)
    time.sleep(0.05)  # from bind() to listen()
    stage.actor("relay", "mqtt", ports[0], path, cpus=cpus)
    return Way(str(path), server)


def zeromq(stage: Stage, ports: list[str], cpus: Cpus) -> Way:
    address = f"ipc://{stage.folder}/zeromq"
    return Way(address, stage.actor("relay", "zeromq", ports[0], address, cpus=cpus))
