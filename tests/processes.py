"""What the tests of several processes share. Every connection stays on loopback."""

import multiprocessing
import os
import socket
import subprocess
import sys
import time

import psutil


def torchrun(*arguments):
    """Two ranks on this machine."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    launcher = [sys.executable, "-m", "torch.distributed.run", "--nproc-per-node=2"]
    address = ["--master-addr=127.0.0.1", f"--master-port={port}"]
    loopback = {"GLOO_SOCKET_IFNAME": "lo0" if sys.platform == "darwin" else "lo"}
    command = [*launcher, *address, *map(str, arguments)]
    return subprocess.run(
        command, env=os.environ | loopback, capture_output=True, text=True, timeout=600
    )


def forked(function):
    """The exit status of `function` in a process of its own, which need not import again."""
    process = multiprocessing.get_context("fork").Process(target=function)
    process.start()
    process.join(300)
    process.kill()
    return process.exitcode


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
