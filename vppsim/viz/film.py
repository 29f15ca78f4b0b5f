"""Encoders that take frames one at a time, so that a long run needs no more memory than a day."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import GifImagePlugin, Image
from scipy.spatial import KDTree

from vppsim.errors import InputError

Pixels = NDArray[np.uint8]
_UNCHANGED = 255  # the palette's transparent entry


def write_gif(path: Path, frames: Iterable[Pixels], samples: list[Pixels], frame_ms: int) -> None:
    """All frames share the palette of the samples, and each holds only the pixels that changed."""
    palette = _Palette(samples)
    previous = None
    with path.open("wb") as file:
        for pixels in frames:
            indices = palette.indices(pixels)
            if previous is None:
                image = Image.fromarray(indices)
                image.putpalette(palette.colours.tobytes().ljust(768, b"\0"))
                file.writelines(GifImagePlugin.getheader(image, info={"loop": 0})[0])
            else:
                image = Image.fromarray(
                    np.where(indices == previous, np.uint8(_UNCHANGED), indices)
                )
            file.writelines(
                GifImagePlugin.getdata(
                    image, duration=frame_ms, transparency=_UNCHANGED, disposal=1
                )
            )
            previous = indices
        file.write(b";")


def require_mp4() -> None:
    """Raise an InputError unless the MP4 encoder is installed."""
    try:
        import imageio_ffmpeg  # noqa: F401
    except ImportError:
        raise InputError(
            "MP4 needs vppsim's mp4 extra. Run `pip install '.[mp4]'` in vppsim's folder, or "
            "`pip install imageio-ffmpeg`. A .gif needs nothing more."
        ) from None


def write_mp4(path: Path, frames: Iterable[Pixels], size: tuple[int, int], frame_ms: int) -> None:
    """H.264, which slides and browsers play."""
    import imageio_ffmpeg

    options = ["-crf", "20", "-preset", "veryfast", "-tune", "stillimage"]
    encoder = imageio_ffmpeg.write_frames(
        str(path),
        size,
        fps=1000 / frame_ms,
        quality=None,
        macro_block_size=2,
        output_params=options,
    )
    encoder.send(None)
    try:
        for pixels in frames:
            encoder.send(np.ascontiguousarray(pixels))
    finally:
        encoder.close()


class _Palette:
    """Each entry in turn is the colour that is worst served so far, by its distance and its use.

    Median cut would spend the palette on the greys of text, and lose small areas of colour.
    """

    def __init__(self, samples: list[Pixels]) -> None:
        codes, counts = np.unique(_codes(np.concatenate(samples)), return_counts=True)
        candidates, squared = _channels(codes).astype(float), np.full(len(codes), 3 * 255.0**2)
        chosen = []
        for _ in range(_UNCHANGED):
            chosen.append(k := (squared * counts**0.7).argmax())
            squared = np.minimum(squared, ((candidates - candidates[k]) ** 2).sum(axis=1))
        self.colours = _channels(codes[chosen])
        self._nearest = KDTree(self.colours)
        self._index = np.full(1 << 24, _UNCHANGED, dtype=np.uint8)

    def indices(self, pixels: Pixels) -> Pixels:
        codes = _codes(pixels)
        new = np.unique(codes[self._index[codes] == _UNCHANGED])
        self._index[new] = self._nearest.query(_channels(new))[1]
        return self._index[codes]


def _codes(pixels: Pixels) -> NDArray[np.int32]:
    red, green, blue = (pixels[..., channel].astype(np.int32) for channel in range(3))
    return red << 16 | green << 8 | blue


def _channels(codes: NDArray[np.int32]) -> Pixels:
    return (codes[:, None] >> np.array([16, 8, 0]) & 255).astype(np.uint8)
