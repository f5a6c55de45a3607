"""No process outlives the program, however that ends."""

import contextlib
import os
import signal
import subprocess
import sys

import psutil
import pytest

PROGRAM = """
import os, signal, sys, time
from hpvsens.execution.processes import process_pool
signal.signal(signal.SIGINT, signal.default_int_handler)
with process_pool(1) as pool:
    tasks = [pool.submit(time.sleep, seconds) for seconds in [0] + [600] * 20]
    results = (task.result() for task in tasks)
    next(results)
    results.close()  # as an error does, while most tasks still wait
    print("ready", flush=True)
    assert input() == "end"
"""


def is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize("how", ["end", "error", "interrupt", "kill"])
@pytest.mark.slow
def test_the_pool_ends_with_the_program(how):
    if how == "interrupt" and os.name == "nt":
        pytest.skip("Windows cannot send Ctrl-C to one process")
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", PROGRAM], text=True, **pipes) as program:
        assert program.stdout.readline() == "ready\n"
        children = psutil.Process(program.pid).children(recursive=True)
        assert children
        if how == "kill":
            program.kill()
        elif how == "interrupt":
            for process in [*children, program]:  # as a terminal does
                process.send_signal(signal.SIGINT)
        else:
            print(how, file=program.stdin, flush=True)
        program.wait(60)
        if how != "kill" and os.name != "nt":
            assert not any(map(is_alive, children))
        _, said = program.communicate(timeout=60)  # the pipes close when the last process ends
    assert said.count("Traceback") == (how in ("error", "interrupt"))
    assert how == "kill" or "leaked" not in said
