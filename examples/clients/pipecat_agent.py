"""Pipecat's Deepgram service. In an agent, it follows the transport's input in the pipeline.

python pipecat_agent.py http://127.0.0.1:8000 KEY 4071.wav
"""

import asyncio
import sys
import wave

from pipecat.frames.frames import EndFrame, Frame, InputAudioRawFrame, TranscriptionFrame
from pipecat.pipeline.pipeline import Pipeline
from pipecat.pipeline.runner import PipelineRunner
from pipecat.pipeline.task import PipelineParams, PipelineTask
from pipecat.processors.frame_processor import FrameDirection, FrameProcessor
from pipecat.services.deepgram.stt import DeepgramSTTService


async def main(url: str, key: str, recording: str) -> None:
    heard = asyncio.Event()

    class Printer(FrameProcessor):
        async def process_frame(self, frame: Frame, direction: FrameDirection) -> None:
            await super().process_frame(frame, direction)
            if isinstance(frame, TranscriptionFrame):
                print(frame.text)
                heard.set()
            await self.push_frame(frame, direction)

    async def call(audio: wave.Wave_read) -> None:
        """A caller who says the recording, and then waits."""
        rate = audio.getframerate()
        while not heard.is_set():
            samples = audio.readframes(rate // 50) or bytes(rate // 25)
            await task.queue_frame(InputAudioRawFrame(samples, rate, 1))
            await asyncio.sleep(0.02)
        await task.queue_frame(EndFrame())

    with wave.open(recording) as audio:
        stt = DeepgramSTTService(api_key=key, base_url=url)
        params = PipelineParams(audio_in_sample_rate=audio.getframerate())
        task = PipelineTask(Pipeline([stt, Printer()]), params=params)
        await asyncio.gather(PipelineRunner().run(task), call(audio))


asyncio.run(main(*sys.argv[1:]))
