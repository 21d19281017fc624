"""Setuptools as the build backend, asking for a compiler only where the machine has none."""

from typing import Any

from setuptools import build_meta
from setuptools.build_meta import *  # noqa: F403

from kernel_build.compilers import ZIG_REQUIREMENT, Zig, choose_compiler


def get_requires_for_build_wheel(config_settings: Any = None) -> list[str]:
    return build_meta.get_requires_for_build_wheel(config_settings) + _compiler()


def get_requires_for_build_editable(config_settings: Any = None) -> list[str]:
    return build_meta.get_requires_for_build_editable(config_settings) + _compiler()


def _compiler() -> list[str]:
    return [ZIG_REQUIREMENT] if isinstance(choose_compiler(), Zig) else []
