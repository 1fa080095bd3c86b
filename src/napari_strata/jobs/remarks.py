"""What a job found, in a few lines."""

from ..core.layout import FrameIndex, Layout
from .base import Findings
from .channel import channel_number


def first_of_each_channel(findings: dict[FrameIndex, Findings], layout: Layout) -> list[Findings]:
    """Return the findings of the first frame that was worked on."""
    by_number: dict[int, Findings] = {}
    for index, found in findings.items():
        by_number.setdefault(channel_number(index, layout), found)
    return list(by_number.values())


def remarks(findings: dict[FrameIndex, Findings], layout: Layout) -> list[str]:
    """Return a sentence for each channel that has something to say."""
    firsts = first_of_each_channel(findings, layout)
    which_frame = " (first frame)" if len(findings) > len(firsts) else ""
    sentences = []
    for number, found in enumerate(firsts):
        if found.remark:
            words = f"channel {number}: {found.remark}" if len(firsts) > 1 else found.remark
            sentences.append(f"{words[0].upper()}{words[1:]}{which_frame}.")
    return sentences
