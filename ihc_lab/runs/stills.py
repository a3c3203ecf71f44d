"""The single-frame stages, for images that have no before or after."""

from ihc_core.arrays import Pixels
from ihc_core.assembly import build_stage
from ihc_core.recordings.picture import Picture
from ihc_core.records import Frame, Lights, Spots, VehicleState
from ihc_core.settings import Settings
from ihc_core.stages.camera.stage import Camera
from ihc_core.stages.classifier.stage import Classifier
from ihc_core.vision.placement import Placement


class StillDetector:
    def __init__(self, settings: Settings) -> None:
        self._camera = Camera(settings.camera)
        self._detector = build_stage("blob_detector", settings.blob_detector)
        self.classifier = build_stage("classifier", settings.classifier)
        if isinstance(self.classifier, Classifier):
            self.classifier.expect(settings.blob_detector.descriptor)

    @property
    def placement(self) -> Placement:
        """Of the last picture."""
        return self._camera.placement

    def frame(self, image: Pixels) -> Frame:
        self._camera.forget()
        frame = self._camera.admit(Picture(0, image), VehicleState(), 0.0)
        assert frame is not None
        return frame

    def detect(self, image: Pixels, previous: Pixels | None = None) -> tuple[Spots, Lights]:
        """`previous` was taken a thirtieth of a second earlier, and gives the spots their motion."""
        self._detector.reset()
        self.classifier.reset()
        if previous is not None:
            self._detector.step(self.frame(previous), 1.0)
        spots = self._detector.step(self.frame(image), 1.0 if previous is None else 1 / 30)
        return spots, self.classifier.step(spots, 1.0)
