"""What a run writes beyond the files that every run has."""

from dataclasses import dataclass

from ihc_core.outputs.folder import run_files

LATE_SHADOW_FILES = ("late_shadows.txt", "late_shadows/[0-9]*.jpg")


@dataclass(frozen=True)
class Extras:
    video: bool = False
    bag: bool = False
    report: bool = False

    def files(self) -> tuple[str, ...]:
        """All that a run with these extras writes."""
        report = ("report.html", "why/[0-9]*.js", *LATE_SHADOW_FILES)
        return run_files(self.video, self.bag) + report * self.report
