import os
import subprocess
import sys


def test_transcribing_leaves_no_telemetry_behind(examples, tmp_path):
    """With it on, ONNX Runtime keeps a device's id in the home folder, and a session file."""
    own = {name: value for name, value in os.environ.items() if "TELEMETRY" not in name}
    own |= dict.fromkeys(("HOME", "XDG_CACHE_HOME", "TMPDIR"), str(tmp_path))
    program = f"import exemplar_asr as e; print(e.Recognizer().transcribe({str(examples)!r} + '/4071.wav').passes)"  # noqa: E501
    assert subprocess.check_output([sys.executable, "-c", program], env=own, cwd=tmp_path) == b"2\n"
    assert [path.name for path in tmp_path.iterdir() if "numba" not in path.name] == []
