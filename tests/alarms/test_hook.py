import asyncio
import sys

import pytest

from sleepmon.alarms.hook import AlarmHook
from sleepmon.errors import SleepmonError
from sleepmon.model import AlarmChange

CHANGE = AlarmChange(1, "apnea", "high", "raised", "$(touch x); `y`")


async def first_fault(code, *arguments, timeout_s=60):
    faults = asyncio.Queue()
    hook = AlarmHook([sys.executable, "-c", code, *arguments], "bed 1; rm", faults.put_nowait, timeout_s)
    hook.tell(CHANGE, "2026-03-01T22:00:00+00:00")
    running = asyncio.create_task(hook.run())
    try:
        return await faults.get()
    finally:
        running.cancel()


async def test_the_command_gets_its_facts_as_text_and_its_failure_is_a_fault(tmp_path):
    code = "import os,sys; print(*(os.environ['SLEEPMON_'+n] for n in ('BED','ALARM','ACTION','DETAIL')), sep='|', file=open(sys.argv[1],'w')); sys.exit(3)"  # noqa: E501
    assert await first_fault(code, str(tmp_path / "got")) == "the alarm command failed with status 3"
    assert (tmp_path / "got").read_text() == "bed 1; rm|apnea|raised|$(touch x); `y`\n"


async def test_a_command_that_hangs_is_ended():
    assert "took over" in await first_fault("import signal; signal.pause()", timeout_s=0.1)


def test_a_missing_program_is_refused_at_the_start():
    with pytest.raises(SleepmonError, match="no program 'page the nurse'"):
        AlarmHook(["page the nurse"], "a", print)
