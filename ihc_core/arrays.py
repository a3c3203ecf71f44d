"""Names for the arrays that stages exchange. They say what is inside; NumPy checks it."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Bools: TypeAlias = NDArray[Any]
#: Rows × columns, with a third axis for blue, green and red where there is colour.
Pixels: TypeAlias = NDArray[Any]
