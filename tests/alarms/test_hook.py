import asyncio
import sys

import pytest

from sleepmon.alarms.hook import AlarmHook
from sleepmon.core.errors import SleepmonError
from sleepmon.core.model import Alarm, AlarmChange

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


async def test_an_unanswered_high_alarm_is_paged_again_until_it_is_acknowledged(tmp_path):
    script = 'echo "$SLEEPMON_ALARM $SLEEPMON_ACTION" >> "$0"; false'  # Each fault shows that a call has ended.
    calls = asyncio.Queue()
    hook = AlarmHook(["sh", "-c", script, str(tmp_path / "got")], "a", calls.put_nowait)
    running = asyncio.create_task(hook.run())
    apnea, exit_ = Alarm("apnea", "high", "", 1), Alarm("bed_exit", "medium", "", 1)
    hook.tell(CHANGE)
    hook.remind([apnea], 31, 30)  # The first call still waits its turn.
    await calls.get()
    hook.remind([apnea], 30, 30)
    hook.remind([apnea], 99, 0)
    hook.remind([exit_, Alarm("apnea", "high", "", 1, acknowledged=True)], 99, 30)
    for now_s in (31, 61):
        hook.remind([apnea], now_s, 30)
        await calls.get()
        hook.remind([apnea], now_s + 29, 30)
    hook.tell(AlarmChange(70, "apnea", "high", "acknowledged"))
    await calls.get()
    running.cancel()
    told = ["apnea raised", "apnea reminded", "apnea reminded", "apnea acknowledged"]
    assert (tmp_path / "got").read_text().splitlines() == told


def test_a_missing_program_is_refused_at_the_start():
    with pytest.raises(SleepmonError, match="no program 'page the nurse'"):
        AlarmHook(["page the nurse"], "a", print)
