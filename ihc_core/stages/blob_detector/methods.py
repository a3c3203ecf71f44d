"""How spots are found and described: by the default, or as a paper does it."""

from typing import Protocol

from ihc_core.records import Scene, Spots
from ihc_core.stages.blob_detector.papers.methods import PaperDescriptor, PaperExtractor
from ihc_core.stages.blob_detector.params import BlobDetectorParams
from ihc_core.stages.blob_detector.patches import Context
from ihc_core.stages.blob_detector.peaks import Peaks
from ihc_core.vision.pyramid import Pyramid


class Extractor(Protocol):
    def extract(self, scene: Scene, pyramid: Pyramid, params: BlobDetectorParams) -> Spots: ...


class Descriptor(Protocol):
    def describe(
        self, spots: Spots, pyramid: Pyramid, params: BlobDetectorParams, dt: float
    ) -> Spots: ...


def chosen_methods(params: BlobDetectorParams) -> tuple[Extractor, Descriptor]:
    return (
        Peaks() if params.extractor == "peaks" else PaperExtractor(),
        Context() if params.descriptor == "context" else PaperDescriptor(),
    )
