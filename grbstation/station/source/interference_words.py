"""Interference in words, the same in `inspect` and on the status page."""


def describe(level_db: float, offset_hz: float | None, share: float) -> str:
    level = f"{abs(level_db):.0f} dB {'above' if level_db >= 0 else 'below'} the signal"
    if offset_hz is None:
        place = "inside the band"
    else:
        place = f"{abs(offset_hz) / 1e6:.1f} MHz {'above' if offset_hz > 0 else 'below'} the centre"
    if share == 1:
        return f"steady, {level}, {place}"
    time = f"{share:.0%}" if share >= 0.095 else f"{share:.1%}" if share >= 0.001 else "under 0.1%"
    return f"{'pulses' if offset_hz is None else 'bursts'} {level}, {place}, {time} of the time"


def advise(is_inside: bool, clips: bool) -> str:
    if is_inside:
        return "No filter can remove it: find its source, or shield the dish from it."
    remedy = "put a band-pass filter before the radio, or move its source away."
    return f"It makes the radio clip: lower the gain, {remedy}" if clips else remedy.capitalize()
