"""Sensors turn samples into signals. They do no I/O, read no clock and never decide whether there is an apnea."""

SENSORS: dict[str, tuple[str, tuple[str, ...]]] = {
    "camera": ("camera.sensor:CameraSensor", ("camera", "breathing")),
    "fg": ("fg.sensor:FgSensor", ("fg",)),
    "fg-unit": ("fg.unit:FgUnitSensor", ("fg",)),
    "bed-switches": ("fg.switches:BedSwitchSensor", ("fg",)),
    "pressure": ("pressure.sensor:PressureSensor", ("mat", "breathing")),
    "joints": ("joints.sensor:JointSensor", ("joints", "mat")),
    "face": ("face.sensor:FaceSensor", ("face", "pulse")),
    "waveform": ("waveform.sensor:WaveformSensor", ("waveform",)),
    "beats": ("beats.sensor:BeatSensor", ()),
}
"""Each sensor's class, and the sections of the profile that it takes. They are named here and imported on use, so
that a waveform bed never loads OpenCV."""
