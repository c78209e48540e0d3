"""The keys of `[optimize]`: what `georoute optimize` may choose."""

from georoute.inputs.settings import Settings


class OptimizeKeys(Settings):
    pass
