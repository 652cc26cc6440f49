"""Deepgram's own client, recorded and then live.

python deepgram_sdk.py http://127.0.0.1:8000 KEY 4071.wav
"""

import sys
import wave
from pathlib import Path

from deepgram import DeepgramClient, DeepgramClientEnvironment

url, key, recording = sys.argv[1:]
socket_url = url.replace("http", "ws", 1)
ours = DeepgramClientEnvironment(base=url, production=socket_url, agent=socket_url, agent_rest=url)
listen = DeepgramClient(api_key=key, environment=ours).listen.v1

answer = listen.media.transcribe_file(request=Path(recording).read_bytes())
print(answer.results.channels[0].alternatives[0].transcript)

with wave.open(recording) as audio:
    form = {"encoding": "linear16", "sample_rate": audio.getframerate()}
    with listen.connect(model="any", **form) as call:
        while frame := audio.readframes(160):
            call.send_media(frame)
        call.send_close_stream()
        for message in call:
            if message.type == "Results" and message.is_final:
                print(message.channel.alternatives[0].transcript)
