"""The two parts of a run's report that `verify` wrote: its verdict, and its section."""

import re

VERDICT_ID = "firmware-verdict"
SECTION_ID = "firmware"
# Each part, and what follows it. They go under the search's verdict, and after the first screen.
_PARTS = (
    (rf'<p id="{VERDICT_ID}".*?</p>', r'<div class="facts">|<section|</body>|\Z'),
    (rf'<section id="{SECTION_ID}">.*?</section>', r"<section|</body>|\Z"),
)


def with_firmware_parts(page: bytes, source: bytes) -> bytes:
    """The page with the parts that `source` holds, in place of any of its own."""
    for part, place in _PARTS:
        pattern = re.compile(part.encode(), re.DOTALL)
        page = pattern.sub(b"", page)
        follower = re.search(place.encode(), page)
        assert follower, "every page has an end"
        index = follower.start()
        page = page[:index] + b"".join(pattern.findall(source)) + page[index:]
    return page
