"""A profile: every setting of one bed. Each section's fields are documented beside the code that uses them."""

from msgspec import field

from sleepmon.alarms.settings import AlarmSettings
from sleepmon.config.mqtt import MqttSettings
from sleepmon.core.settings.breathing import BreathingSettings
from sleepmon.core.settings.pulse import PulseSettings
from sleepmon.core.settings.section import Section
from sleepmon.recording.settings import RecordingSettings
from sleepmon.scoring.settings import ScoringSettings
from sleepmon.sensors.camera.settings import CameraSettings
from sleepmon.sensors.face.settings import FaceSettings
from sleepmon.sensors.fg.settings import FgSettings
from sleepmon.sensors.joints.settings import JointSettings
from sleepmon.sensors.pressure.settings import MatSettings
from sleepmon.sensors.waveform.settings import WaveformSettings
from sleepmon.sources.settings import SourceSettings

FORMAT = 1


class Profile(Section, frozen=True):
    """A loaded profile, with what it extends and any overrides folded in."""

    format: int = FORMAT
    name: str = ""
    description: str = ""
    source: SourceSettings = field(default_factory=SourceSettings)
    sources: dict[str, SourceSettings] = field(default_factory=dict)
    camera: CameraSettings = field(default_factory=CameraSettings)
    fg: FgSettings = field(default_factory=FgSettings)
    mat: MatSettings = field(default_factory=MatSettings)
    joints: JointSettings = field(default_factory=JointSettings)
    face: FaceSettings = field(default_factory=FaceSettings)
    waveform: WaveformSettings = field(default_factory=WaveformSettings)
    breathing: BreathingSettings = field(default_factory=BreathingSettings)
    pulse: PulseSettings = field(default_factory=PulseSettings)
    scoring: ScoringSettings = field(default_factory=ScoringSettings)
    alarms: AlarmSettings = field(default_factory=AlarmSettings)
    recording: RecordingSettings = field(default_factory=RecordingSettings)
    mqtt: MqttSettings = field(default_factory=MqttSettings)

    @property
    def all_sources(self) -> list[SourceSettings]:
        return [self.source, *self.sources.values()]

    @property
    def sensors(self) -> list[str]:
        return [name for source in self.all_sources for name in source.sensors]
