"""What `verify` found, as JSON-ready data and as JUnit XML."""

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any
from xml.etree import ElementTree

from numpy.typing import ArrayLike

from neurofix.fixedpoint.errors import InputError
from neurofix.sim.comparison import Comparison, Mismatch


@dataclass(frozen=True)
class Check:
    """One of the checks that `verify` makes.

    Parameters
    ----------
    name
        Such as "host C".
    message
        Why it failed, or None.
    decisions, values
        How many of each were compared with the reference.
    mismatches
        How many values differ.
    first_mismatch
        The first of them in the order of the data flow, or None.
    """

    name: str
    message: str | None = None
    decisions: int = 0
    values: int = 0
    mismatches: int = 0
    first_mismatch: Mismatch | None = None

    @classmethod
    def of(cls, comparison: Comparison, decisions: int) -> "Check":
        """Sum up a comparison.

        Parameters
        ----------
        comparison
            An executor's running tally.
        decisions
            How many it covered.

        Returns
        -------
        Check
            Named after the executor.
        """
        tally = comparison.values, comparison.mismatches, comparison.first
        return cls(comparison.executor, comparison.message, decisions, *tally)

    @property
    def passed(self) -> bool:
        """Whether it found no fault."""
        return self.message is None


@dataclass(frozen=True)
class Verification:
    """What `verify` found.

    Parameters
    ----------
    checks
        In the order in which they ran.
    latency
        The cycles of a decision, under "software" and "coprocessor"; empty if they were not measured.
    memory
        The bytes of flash, RAM and stack; empty if they were not measured.
    left_out
        What was not run, and why.
    edited
        The C and Verilog files that are not as they were exported.
    """

    checks: list[Check]
    latency: dict[str, Any] = field(default_factory=dict)
    memory: dict[str, int] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    edited: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether every check passed, and something was compared."""
        return all(check.passed for check in self.checks) and any(check.values for check in self.checks)

    def report(self) -> dict[str, Any]:
        """Give the result as plain data.

        Returns
        -------
        dict
            The keys `verify`, `latency` and `memory` of `report.json`; the last two only if they were measured.
        """
        first = next((check.first_mismatch for check in self.checks if check.first_mismatch), None)
        verify = {
            "passed": self.passed,
            "decisions": sum(check.decisions for check in self.checks),
            "values": sum(check.values for check in self.checks),
            "mismatches": sum(check.mismatches for check in self.checks),
            "first_mismatch": asdict(first) if first else None,
            "checks": [{**asdict(check), "passed": check.passed} for check in self.checks],
            "left_out": self.left_out,
            "edited": list(self.edited),
        }
        parts = {"verify": verify, "latency": self.latency, "memory": self.memory}
        return {name: part for name, part in parts.items() if part}

    def junit_xml(self) -> str:
        """Give the result in the form that CI systems show.

        Returns
        -------
        str
            JUnit XML, with a test case for each check.
        """
        root = ElementTree.Element("testsuites")
        suite = ElementTree.SubElement(root, "testsuite", name="neurofix verify", errors="0")
        suite.set("tests", str(len(self.checks) + len(self.left_out)))
        suite.set("failures", str(sum(not check.passed for check in self.checks)))
        suite.set("skipped", str(len(self.left_out)))
        for check in self.checks:
            case = ElementTree.SubElement(suite, "testcase", classname="neurofix", name=check.name)
            if check.message:
                # A compiler may quote any byte of a damaged file, and XML cannot hold control characters.
                ElementTree.SubElement(case, "failure", message=re.sub(r"[\x00-\x1f]", " ", check.message))
        for reason in self.left_out:
            case = ElementTree.SubElement(suite, "testcase", classname="neurofix", name=reason.partition(":")[0])
            ElementTree.SubElement(case, "skipped", message=reason)
        ElementTree.indent(root)
        return ElementTree.tostring(root, encoding="unicode", xml_declaration=True) + "\n"


def check_stored(stored: Mapping[str, ArrayLike], now: Mapping[str, ArrayLike], decisions: int) -> Check:
    """What the reference gave at each stage when the export was made, against what it gives `now`."""
    comparison = Comparison("stored vectors")
    for stage, values in now.items():
        comparison.compare(stage, stored.get(stage, []), values)
    return Check.of(comparison, decisions)


def unreadable(place: str, error: OSError | InputError) -> Verification:
    """The result when the file at `place`, which the checks rest on, is missing or damaged."""
    cause = f"cannot be read: {error.strerror}" if isinstance(error, OSError) else error
    return Verification([Check("stored vectors", f"{place}: {cause}")])
