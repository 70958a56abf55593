"""Bare numbers, which read back exactly."""

from __future__ import annotations

from collections.abc import Iterator

from remezcli.design.result import Design


def _numbers(design: Design) -> Iterator[str]:
    return map(repr, (design.quantization.integers if design.quantization else design.coefficients).tolist())


def column(design: Design) -> str:
    return "\n".join(_numbers(design)) + "\n"


def row(design: Design) -> str:
    return ",".join(_numbers(design)) + "\n"
