"""Parsed flags as the typed options that the steps take. A command that lacks a flag gets its default."""

from argparse import Namespace
from typing import Any

from neurofix.api import VerifyOptions
from neurofix.host.model import load
from neurofix.host.quantizing import QuantizeOptions
from neurofix.host.reading.options import DataOptions, given_options, options_of
from neurofix.workflow.steps import Training
from neurofix.workflow.whole_run import Plan


def _present(args: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if hasattr(args, name)}


def data(args: Namespace) -> DataOptions:
    return options_of(given_options(args))


def training(args: Namespace) -> Training:
    return Training(**_present(args, *Training.__struct_fields__))


def quantizing(args: Namespace) -> QuantizeOptions:
    return QuantizeOptions(
        input_bits=args.input_bits,
        full_scale=args.full_scale,
        bits=args.bits,
        max_loss=args.max_loss,
        hop_s=args.hop,
        adc=getattr(args, "adc", None),
        reject=getattr(args, "reject", None),
        spectrum=getattr(args, "spectrum", None),
    )


def verifying(args: Namespace) -> VerifyOptions:
    clock_hz = args.clock and args.clock * 1e6
    return VerifyOptions(
        simulator=args.simulator, max_cycles=args.max_cycles, clock_hz=clock_hz, fail_fast=args.fail_fast
    )


def plan(args: Namespace) -> Plan:
    return Plan(
        options=data(args),
        training=training(args),
        quantizing=quantizing(args),
        verifying=verifying(args),
        model=load(args.model) if getattr(args, "model", None) else None,
        **_present(args, "adapt", "stream", "rtl_name", "engine", "vectors", "waves", "argv"),
    )
