"""ONNX Runtime, imported with its telemetry off. Nothing else may import it directly.

Its official builds otherwise keep a device identifier on disk and upload events over HTTPS.
"""

import os

# It is read once, on import.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

import onnxruntime

onnxruntime.disable_telemetry_events()

__all__ = ["onnxruntime"]
