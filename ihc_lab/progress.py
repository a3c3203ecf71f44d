"""Progress bars, which go only to a terminal."""

from typing import Any

from tqdm import tqdm


def progress_bar(
    items: Any = None,
    desc: str = "",
    total: int | None = None,
    *,
    shown: bool = True,
    **options: Any,
) -> Any:
    return tqdm(items, desc, total, disable=None if shown else True, **options)
