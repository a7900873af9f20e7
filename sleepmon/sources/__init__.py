"""Sources give timestamped samples from devices, streams and files."""

import os

from sleepmon.sources.limits import MAX_PIXELS

# OpenCV takes these from the environment alone, some as it loads. Its own messages would quote passwords and write
# over the console, and it would otherwise decode a picture of a thousand million pixels.
os.environ.setdefault("OPENCV_LOG_LEVEL", "SILENT")
os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
os.environ.setdefault("OPENCV_IO_MAX_IMAGE_PIXELS", str(MAX_PIXELS))
# Packets lost over UDP smear the picture, and the default probe holds back a stream's first 5 s.
os.environ.setdefault(
    "OPENCV_FFMPEG_CAPTURE_OPTIONS", f"rtsp_transport;tcp|analyzeduration;1000000|max_pixels;{MAX_PIXELS}"
)
