"""What to write instead of a library's function that does not compile."""

from typing import Any

_APART = "numpy.linalg.norm(a[:, None] - b, axis=2)"
_REMEDIES = {
    "pinv": "use numpy.linalg.solve(A.T @ A, A.T) if A has full column rank",
    "lstsq": "use numpy.linalg.solve(A.T @ A, A.T @ b)",
    "polyfit": "use numpy.linalg.solve(A.T @ A, A.T @ y), with the powers of x as columns of A",
    "solve cho_solve lu_solve solve_triangular": "use numpy.linalg.solve",
    "inv det norm": "use numpy.linalg.{name}",
    "partition percentile quantile nsmallest nlargest": "use numpy.sort and an index",
    "argpartition": "use numpy.argsort",
    "lexsort": "use numpy.argsort of one number that combines the keys",
    "digitize bisect bisect_right": 'use numpy.searchsorted(bins, x, side="right")',
    "bisect_left": "use numpy.searchsorted",
    "nanmin nanmax nansum nanprod nanmean": "use numpy.{stem}(a[~numpy.isnan(a)])",
    "nanargmin": "use numpy.argmin(numpy.where(numpy.isnan(a), numpy.inf, a))",
    "nanargmax": "use numpy.argmax(numpy.where(numpy.isnan(a), -numpy.inf, a))",
    "nancumsum nancumprod": "use numpy.{stem} after numpy.nan_to_num",
    "mean fmean": "use numpy.mean",
    "median": "use numpy.median",
    "stdev pstdev": "use numpy.std",
    "cov": "subtract the mean, and use a @ a.T / (n - 1)",
    "gradient ediff1d": "use numpy.diff",
    "unwrap": "use numpy.cumsum of wrap_angle of numpy.diff",
    "array_equal": "use numpy.all(a == b)",
    "isin": "use numpy.any(numpy.asarray(a)[..., None] == b, axis=-1)",
    "histogram bincount": "sum a comparison for each bin, as in numpy.sum((a >= low) & (a < high))",
    "take_along_axis": "index with a[numpy.arange(len(a))[:, None], indices]",
    "accumulate": "use numpy.cumsum, numpy.cumprod or a for loop",
    "at": "use a[i] += b in a for loop",
    "cdist pdist distance_matrix": f"for distances between rows use {_APART}",
    "euclidean": "use numpy.linalg.norm(a - b)",
    "KDTree cKDTree query": "use numpy.argmin(numpy.linalg.norm(points - p, axis=1))",
    "matrix asmatrix bmat": "use numpy.array or numpy.asarray, and @ for the product",
    "float16 float32": "use float",
    "int8 int16 int32 uint8 uint16 uint32 uint64": "use int",
}
_BY_NAME = {name: remedy for names, remedy in _REMEDIES.items() for name in names.split()}
_LIBRARIES = ("scipy", "statistics", "heapq", "bisect")


def library_of(function: Any) -> str | None:
    """Return the library of a function or method, if it is one that needs plain numbers."""
    module = getattr(function, "__module__", None)
    module = module or type(getattr(function, "__self__", None)).__module__
    name = str(module).partition(".")[0].lstrip("_")
    return name if name in _LIBRARIES else None


def instead_of(library: str, function: Any) -> str:
    """Return the notice for a function that does not compile."""
    name = getattr(function, "__name__", type(function).__name__)
    if name in _BY_NAME:
        remedy = _BY_NAME[name].format(name=name, stem=name.removeprefix("nan"))
    elif library != "numpy":
        remedy = "write that with numpy's functions, or numpy.interp on a table made beforehand"
    elif str(getattr(function, "__module__", "")).startswith("numpy.ma"):
        remedy = "use a[mask] or numpy.where"
    else:
        remedy = "write it with arithmetic, numpy.where and sums"
    owner = f"{library}'" if library.endswith("s") else f"{library}'s"
    return f"{owner} {name} cannot be compiled; {remedy}"
