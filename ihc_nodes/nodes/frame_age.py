"""How old a topic's frame is when it comes, where its camera stamps by this computer's clock."""

#: A stamp further from now than this is on another clock, such as a played bag's.
_OUR_CLOCK_S = 10.0


class FrameAge:
    def __init__(self) -> None:
        self._is_ours = False
        self._header_s = self._age_s = self._boot_s = 0.0

    def of(self, header_ns: int, wall_s: float, monotonic_s: float) -> float:
        """In seconds, and 0 on another clock. A frame with no stamp of its own is as the last."""
        header_s, boot_s = header_ns / 1e9, wall_s - monotonic_s
        if header_ns and header_s != self._header_s:
            age_s = wall_s - header_s
            # A backlog may grow without limit. Only a jump of either clock parts the two.
            has_jumped = (
                max(abs(header_s - self._header_s), abs(boot_s - self._boot_s)) > _OUR_CLOCK_S
            )
            self._is_ours = abs(age_s) < _OUR_CLOCK_S or (self._is_ours and not has_jumped)
            self._age_s = max(age_s, 0.0) * self._is_ours
            self._header_s, self._boot_s = header_s, boot_s
        return self._age_s
