"""A real Asterisk with no network channel driver, which places calls to itself."""

import os
import re
import subprocess
from contextlib import contextmanager
from pathlib import Path

import soundfile

from tests.needs import lacking
from tests.sounds import EXAMPLES, RATE, sound

from .harness import KEY, PATIENCE_SECONDS, eventually

MODULES = """res_timing_timerfd res_sorcery_config res_http_websocket res_speech res_aeap
res_speech_aeap app_speech_utils app_playback app_senddtmf app_stack app_verbose func_logic
func_strings func_uri codec_ulaw format_wav pbx_config pbx_spool"""
# The caller's end plays its files, and its keys. The other end is the example's dialplan.
DIALPLAN = """
[caller]
exten => s,1,Wait(0.8)
 same => n,GotoIf($[${LEN(${KEYS})} = 0]?speak)
 same => n,SendDTMF(${KEYS},100,100)
 same => n(speak),Playback(${FILE})
 same => n,Wait(100)

[any-number]
exten => s,1,Answer()
 same => n,SpeechCreate(exemplar-asr)
 same => n,Set(SPEECH_ENGINE(${OPTION})=${VALUE})
 same => n,Gosub(ask,s,1(your-account-number))
 same => n,Goto(have-account,s,1)

[agent]
exten => s,1,Goto(have-account,s,1)

[have-account]
exten => s,1,Log(NOTICE,<${NAME}|${ANSWER_KIND}|${ANSWER}|${ANSWER_TRIES}|${ANSWER_SCORE}>)
 same => n,Hangup()
"""


class Asterisk:
    def __init__(self, folder, process):
        self.folder, self._process, self._count = folder, process, 0

    @property
    def log(self):
        assert self._process.poll() is None, (self.folder / "output").read_text()
        return (self.folder / "output").read_text(errors="replace")

    def call(self, context, samples, **variables):
        """Gives a function that waits for the kind, the value, the tries and the score."""
        self._count += 1
        name = f"call{self._count}"
        soundfile.write(self.folder / f"{name}.wav", samples, RATE, "PCM_16")
        variables |= {"NAME": name, "FILE": self.folder / name}
        lines = [f"Channel: Local/s@{context}/n", "Context: caller", "Extension: s", "Priority: 1"]
        lines += [f"Setvar: __{key}={value}" for key, value in variables.items()]
        (self.folder / name).write_text("\n".join(lines) + "\n")
        (self.folder / name).rename(self.folder / "outgoing" / name)
        return lambda: eventually(lambda: re.search(rf"<{name}\|(.*)>", self.log))[1].split("|")


@contextmanager
def asterisk(folder, service):
    if not (root := os.environ.get("EXEMPLAR_ASR_ASTERISK")):
        lacking("EXEMPLAR_ASR_ASTERISK names no folder that .ci/install-asterisk has filled")
    (modules,) = Path(root).glob("usr/lib/*/asterisk/modules")
    libraries = modules.parents[1]
    for name in ("outgoing", "sounds/en"):
        (folder / name).mkdir(parents=True)
    (folder / "documentation").symlink_to(Path(root, "usr/share/asterisk/documentation"))
    soundfile.write(folder / "sounds/en/your-account-number.wav", sound(0.3), RATE, "PCM_16")
    places = ("etc", "varlib", "db", "key", "data", "agi", "spool", "run", "log", "cache")
    example = {path.name: path.read_text() for path in (EXAMPLES / "asterisk").glob("*.conf")}
    files = {
        "asterisk.conf": f"[directories]\nastmoddir => {modules}\n"
        + "".join(f"ast{place}dir => {folder}\n" for place in places),
        "modules.conf": "[modules]\nautoload=no\n"
        + "".join(f"require => {name}.so\n" for name in MODULES.split()),
        "logger.conf": "[logfiles]\nconsole => notice,warning,error\n",
        "stasis.conf": "",
        "aeap.conf": example["aeap.conf"].replace("8000", str(service.port)).replace("KEY", KEY),
        "extensions.conf": example["extensions.conf"] + DIALPLAN,
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    command = [next(libraries.glob("ld-linux*.so.*")), "--library-path"]
    command += [f"{libraries}:{libraries.parent}", Path(root, "usr/sbin/asterisk")]
    with (folder / "output").open("w") as output:
        process = subprocess.Popen(
            [*command, "-fnv", "-C", folder / "asterisk.conf"],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
        )
    try:
        running = Asterisk(folder, process)
        eventually(lambda: "Asterisk Ready" in running.log)
        yield running
    finally:
        process.kill()
        process.wait(PATIENCE_SECONDS)
