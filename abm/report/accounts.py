"""The accounts of a comparison in words, for the terminal and the page alike."""

from collections.abc import Collection

# The sum is not called welfare here, because several models have a moment of that name.
ACCOUNTS = {
    "income": "people's income",
    "profits": "firms' profits",
    "budget": "government's budget",
    "welfare": "sum of the three",
}


def caveats(accounts: Collection[str], weight: float) -> list[str]:
    """How much of the future the accounts hold, and why they have no sum if they have none."""
    held = (
        f"This horizon holds {100 * weight:.3g}% of the discounted weight of the whole future"
        if weight
        else "The model does not discount, so no horizon holds much of the future"
    )
    said = [f"{held}; the rest, which can differ in sign, is left out."]
    if missing := [name for name in ("income", "profits", "budget") if name not in accounts]:
        said.append(
            f"There is no sum: the model does not report {' or '.join(missing)}, so a transfer "
            "could pass for a gain."
        )
    return said
