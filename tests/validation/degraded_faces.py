"""The real faces made harder, and photographs of them under every rhythm that is not a pulse. It needs ffmpeg."""

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from sleepmon.core.samples import Frame
from tests.support.pulse import track_face
from tests.validation.face import rate_errors, read
from tests.validation.figure import Figure

FOREHEADS = {
    "colour": "iw*.4:ih*.16:iw*.32:ih*.1",
    "dark_skin": "iw*.42:ih*.15:iw*.28:ih*.14",
    "turning": "90:30:115:88",
}
"""For each real face, the crop that leaves bare skin."""
SMALLER = "scale='min(iw,320)':-2:flags=area"
DEGRADATIONS = {
    "grey": (f"{SMALLER},format=gray", 10),
    "darker skin": (f"{SMALLER},colorchannelmixer=rr=.5:gg=.38:bb=.3,noise=alls=3:allf=t", 14),
    "noise": (f"{SMALLER},noise=alls=10:allf=t", 18),
    "grey and noise": (f"{SMALLER},format=gray,noise=alls=8:allf=t", 18),
    "H.264 at CRF 23": (SMALLER, 23),
    "H.264 at CRF 28": (SMALLER, 28),
    "a bare forehead": ("crop={forehead},crop=trunc(iw/2)*2:trunc(ih/2)*2", 10),
}
"""An ffmpeg filter, and the constant rate factor that the result is encoded with."""
PHOTOGRAPH_S, PHOTOGRAPH_HZ, PHOTOGRAPH_PX = 30, 15, 160


def figures(data: Path) -> Iterator[Figure]:
    errors = []
    for name, (filters, crf) in DEGRADATIONS.items():
        copies = [
            copy_errors(data / "face" / f"{face}.mp4", filters.format(forehead=crop), crf)
            for face, crop in FOREHEADS.items()
        ]
        errors += copies
        yield Figure(f"faces, {name}: gave a rate", sum(each.size > 0 for each in copies), f"of {len(copies)}", "real")
    yield Figure("degraded faces: rates within 5/min", 100 * np.mean(np.concatenate(errors) <= 5), "%", "real")
    yield Figure("degraded faces: largest error", np.concatenate(errors).max(), "/min", "real")
    rng, shown = np.random.default_rng(1), {}
    for name, image in stills(data):
        for cause, rhythm in RHYTHMS.items():
            method = "brightness" if "grey" in name else "auto"
            frames = photograph(image, rhythm, rng.uniform(0.8, 2.2), rng)
            shown[f"{name}, {cause}"] = len(track_face(frames, f"face.method={method}").shown())
    yield Figure("photographs that gave a rate", np.count_nonzero(list(shown.values())), f"of {len(shown)}", "rendered")
    yield from (Figure(f"{name}: time with a rate", count, "s", "rendered") for name, count in shown.items() if count)


def copy_errors(path: Path, filters: str, crf: int):
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "copy.mp4"
        encoding = f"-c:v libx264 -preset veryfast -threads 1 -crf {crf} -pix_fmt yuv420p".split()
        subprocess.run(["ffmpeg", "-v", "error", "-nostdin", "-i", path, "-vf", filters, *encoding, copy], check=True)
        return rate_errors(track_face(read(copy)).shown(), path.with_suffix(".labels.csv"))


def stills(data: Path):
    for face in ("colour", "dark_skin"):
        image = next(read(data / "face" / f"{face}.mp4")).image
        height, width = image.shape[:2]
        yield face, image
        yield f"{face} in grey", image
        yield f"{face}, forehead", image[height // 7 : height // 4, width // 3 : 2 * width // 3]


def moved(image, degrees=0.0, zoom=1.0, across=0.0, down=0.0):
    turn = cv2.getRotationMatrix2D((image.shape[1] / 2, image.shape[0]), degrees, zoom)
    turn[:, 2] += across, down
    return cv2.warpAffine(image, turn, image.shape[1::-1], flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)


def from_the_side(image):
    return np.linspace(0, 1, image.shape[1], dtype=np.float32)[:, None]


RHYTHMS = {
    "nothing": lambda image, _: image,
    "a faint flicker": lambda image, swing: image * (1 + 0.003 * swing),
    "a deep flicker": lambda image, swing: image * (1 + 0.03 * swing),
    "a warm lamp to one side": lambda image, swing: image * (1 + 0.01 * swing * from_the_side(image) * (0.4, 1, 1.5)),
    "hunting white balance": lambda image, swing: image * (1 + 0.004 * swing * np.array([1, 0, -1])),
    "a sway": lambda image, swing: moved(image, across=0.2 * swing, down=0.3 * swing),
    "a roll": lambda image, swing: moved(image, degrees=0.2 * swing),
    "hunting focus": lambda image, swing: moved(image, zoom=1 + 0.003 * swing),
}


def photograph(image, rhythm, rate_hz, rng) -> Iterator[Frame]:
    """A still picture with a sensor's noise, which `rhythm` changes at the rate of a pulse."""
    scale = PHOTOGRAPH_PX / max(image.shape[:2])
    still = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA).astype(np.float32)
    grain = rng.normal(0, 2, 4 * still.size).astype(np.float32)
    for time_s in np.arange(0, PHOTOGRAPH_S, 1 / PHOTOGRAPH_HZ).tolist():
        noise = grain[rng.integers(3 * still.size) :][: still.size].reshape(still.shape)
        changed = rhythm(still, float(np.sin(2 * np.pi * rate_hz * time_s)))
        yield Frame(time_s, np.clip(changed + noise + 0.5, 0, 255).astype(np.uint8))
