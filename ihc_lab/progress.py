"""Progress bars, which go only to a terminal."""

from typing import Any

from tqdm import tqdm


def progress_bar(*arguments: Any, shown: bool = True, **options: Any) -> Any:
    return tqdm(*arguments, disable=None if shown else True, **options)
