"""What a strain file holds, as a row of a table."""

from combdash.data.readers.files import ChannelInfo

__all__ = ["CHANNEL_HEADER", "channel_row"]

CHANNEL_HEADER = (
    "File",
    "Format",
    "Channel",
    "Detector",
    "Start (GPS)",
    "Seconds",
    "Hz",
    "Gaps (GPS)",
    "Flags",
)


def channel_row(one: ChannelInfo) -> tuple[str, ...]:
    gaps = ", ".join(f"{start:.2f} to {end:.2f}" for start, end in one.gaps[:3])
    return (
        one.path.name,
        one.format,
        one.channel,
        one.detector or "unknown",
        f"{one.start:.14g}",
        f"{one.duration:g}",
        f"{one.sample_rate:g}",
        gaps + (f" and {len(one.gaps) - 3} more" if one.gaps[3:] else "") or "none",
        "; ".join(flag.text for flag in one.flags[:3])
        + (f" and {len(one.flags) - 3} more" if one.flags[3:] else "")
        or "none",
    )
