import subprocess
import sys

PROGRAM = """
import signal
if not hasattr(signal, "SIGBREAK"):
    signal.SIGBREAK = signal.SIGUSR1  # which also ends a process that does not handle it
from gpu_mokp._engine.run.interrupts import deferred_interrupts
with deferred_interrupts() as interruption:
    signal.raise_signal(signal.SIGBREAK)
print(interruption.requested, signal.getsignal(signal.SIGBREAK) is signal.SIG_DFL)
"""


def test_ctrl_break_asks_a_run_to_stop():
    run = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert run.stdout.split() == ["True", "True"], run.stderr
