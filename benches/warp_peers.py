"""Our warps against OpenCV's and GDAL's. The pixels are compared before the times are."""

from functools import partial
from importlib import import_module
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import RBFInterpolator
from turns import Job, Ours, heading, require_close

Array = NDArray[Any]
HEIGHT, WIDTH = 1080, 1920
# The type and the channels of each format.
FORMATS: dict[str, tuple[str, int]] = {
    "grey8": ("u1", 1),
    "RGB8": ("u1", 3),
    "RGBA8": ("u1", 4),
    "grey16": ("u2", 1),
    "RGB16": ("u2", 3),
    "grey f32": ("f4", 1),
    "RGB f32": ("f4", 3),
}
# The side of a pixel on the map. With 1, rasterio takes the output to have no georeference.
METRES = 10
# The points in the source, then those in the output.
Landmarks = list[list[list[float]]]
FILTERS = ["nearest", "bilinear", "bicubic"]


def exact_places(landmarks: Landmarks) -> Array:
    """For x and y, the place in the source that each output pixel shows, by SciPy."""
    pixels = np.mgrid[:HEIGHT, :WIDTH][::-1].reshape(2, -1).T
    return RBFInterpolator(landmarks[1], landmarks[0])(pixels).T.reshape(2, HEIGHT, WIDTH)


def results(ours: Ours, job: str, kind: str) -> tuple[Array, Array, Array]:
    """The source, the output and the places of one of our jobs."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "pixels"
        ours.run(f"{job},{path}")
        source, output = np.fromfile(path, kind).reshape(2, -1)
        return source, output, np.fromfile(f"{path}.maps", "f4").reshape(2, HEIGHT, WIDTH)


def require_alike(theirs: Array, ours: Array, share: float) -> None:
    """The mean difference, as a share of white. Unrelated noise would differ by a third."""
    require_close(np.abs(theirs.astype(float) - ours).mean(), 0, share * float(ours.max()))


def remapper(ours: Ours, job: str, places: Array) -> Job:
    """`remap` on ready maps and into a buffer that exists, for one of our jobs."""
    cv2, (name, _, filter_name, _) = import_module("cv2"), job.split(",")
    kind, channels = FORMATS.get(name, ("u1", 1))
    source, expected, _ = results(ours, job, kind)
    output, length = source.copy(), HEIGHT * WIDTH * channels
    planes = [(slice(length), (HEIGHT, WIDTH, channels), places, 0)]
    if name == "NV12":
        chroma = places.reshape(2, HEIGHT // 2, 2, WIDTH // 2, 2).mean((2, 4)) / 2 - 0.25
        planes.append((slice(length, None), (HEIGHT // 2, WIDTH // 2, 2), chroma, 128))
    calls = [
        partial(
            cv2.remap,
            source[part].reshape(shape),
            *maps.astype("f4"),
            FILTERS.index(filter_name),
            output[part].reshape(shape),
            borderValue=(fill,) * 4,
        )
        for part, shape, maps, fill in planes
    ]

    def remap() -> None:
        for call in calls:
            call()

    remap()
    # Its bicubic has another parameter.
    require_alike(output, expected, 0.03 if filter_name == "bicubic" else 0.005)
    return remap


def against_remap() -> None:
    cv2, ours = import_module("cv2"), Ours("images")
    cv2.setNumThreads(1)
    backends = [name for name in ours.problems["backends"] if name not in ("Sse2", "Scalar")]
    columns = " | ".join(f"{name} ms | × `remap`" for name in backends)
    heading(f"format | filter | OpenCV {cv2.__version__} `remap` ms | {columns}")
    views = {name: exact_places(landmarks) for name, landmarks in ours.problems["views"].items()}

    def row(name: str, view: str, filter_name: str) -> list[float]:
        jobs = [f"{name},{view},{filter_name},{backend}" for backend in backends]
        *times, theirs = ours.medians(jobs, remapper(ours, jobs[0], views[view]), 15)
        cells = " | ".join(f"{time:.1f} | {theirs / time:.2f}" for time in times)
        title = name if view == "plain" else f"{name}, {view}"
        print(f"| {title} | {filter_name} | {theirs:.1f} | {cells} |", flush=True)
        return [theirs / time for time in times]

    ratios = [row(name, "plain", filter_name) for name in FORMATS for filter_name in FILTERS]
    means = (f" | **{geometric_mean(column):.2f}**" for column in zip(*ratios, strict=True))
    print(f"| **Geometric mean of the above** | | | {' | '.join(means)} |")
    row("NV12", "plain", "bilinear")
    for name in ("grey8", "RGB8"):
        for view in list(views)[1:]:
            row(name, view, "bilinear")


def opencv_warper(landmarks: Landmarks, image: Array, output: Array) -> Job:
    cv2 = import_module("cv2")
    cv2.setNumThreads(1)
    source, destination = (np.array([end], "f4") for end in landmarks)
    matches = [cv2.DMatch(index, index, 0) for index in range(source.shape[1])]
    transformer = cv2.createThinPlateSplineShapeTransformer()

    def warp() -> None:
        transformer.estimateTransformation(destination, source, matches)
        transformer.warpImage(image, output)

    return warp


def control_points(landmarks: Landmarks) -> list[object]:
    """GDAL's pixel centres are at a half, and north is up."""
    point = import_module("rasterio.control").GroundControlPoint
    pairs = zip(*(np.array(end) + 0.5 for end in landmarks), strict=True)
    return [
        point(row=row, col=column, x=METRES * x, y=-METRES * y) for (column, row), (x, y) in pairs
    ]


def gdal_warper(landmarks: Landmarks, bands: Array, output: Array) -> Job:
    """With its default approximate transformer, and a filter that is plain bilinear."""
    rasterio, warp = import_module("rasterio"), import_module("rasterio.warp")
    return partial(
        warp.reproject,
        bands,
        output,
        gcps=control_points(landmarks),
        src_crs="EPSG:3857",
        dst_crs="EPSG:3857",
        dst_transform=rasterio.Affine(METRES, 0, 0, 0, -METRES, 0),
        resampling=warp.Resampling.bilinear,
        SRC_METHOD="GCP_TPS",
        XSCALE=1,
        YSCALE=1,
    )


def gdal_error(landmarks: Landmarks) -> str:
    """Warping the pixels' own coordinates shows the places that GDAL used. It inverts the spline
    from the source to the map, so that spline should take each place back to its pixel."""
    ramps = np.mgrid[:HEIGHT, :WIDTH].astype(float)
    found = np.zeros_like(ramps)
    gdal_warper(landmarks, ramps, found)()
    pixels, places = (array[:, ::3, ::3].reshape(2, -1) for array in (ramps, found))
    is_inside = ((places > 3) & (places < [[HEIGHT - 4], [WIDTH - 4]])).all(axis=0)
    back = RBFInterpolator(landmarks[0], landmarks[1])(places[::-1, is_inside].T)
    misses = np.abs(back - pixels[::-1, is_inside].T).max(axis=1)
    return f"{misses.max():.2g}; 99% within {np.percentile(misses, 99):.2g}"


def against_warpers() -> None:
    ours = Ours("images")
    landmarks, job = ours.problems["views"]["plain"], "RGB8,plain,bilinear"
    job += f",{ours.problems['backends'][0]}"
    source, expected, places = results(ours, job, "u1")
    our_error = np.abs(places - exact_places(landmarks)).max()
    image = source.reshape(HEIGHT, WIDTH, 3)
    output, bands = image.copy(), np.ascontiguousarray(image.transpose(2, 0, 1))
    opencv, gdal = opencv_warper(landmarks, image, output), gdal_warper(landmarks, bands, +bands)
    opencv()
    require_alike(output.ravel(), expected, 0.05)
    versions = import_module("cv2").__version__, import_module("rasterio").__gdal_version__
    heading("peer | our ms | their ms | theirs ÷ ours | our error in pixels | their error")
    for name, theirs, error in [
        (f"OpenCV {versions[0]} `warpImage`", opencv, "not measured"),
        (f"GDAL {versions[1]}, approximate", gdal, gdal_error(landmarks)),
    ]:
        time, other = ours.medians([job], theirs, 7)
        cells = f"{time:.1f} | {other:.0f} | {other / time:.0f} | {our_error:.2g} | {error}"
        print(f"| {name} | {cells} |")
