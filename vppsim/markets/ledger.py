"""The ledger. Money moves only here, from a payer to a payee."""

import numpy as np

from vppsim.arrays import Floats, Ints
from vppsim.results.recorder import Recorder


class Ledger:
    """Entries are never negative: a negative amount is entered the other way round.

    `energy_kwh` is what the payer got for it. It is negative where the payer also gave the
    energy, as happens at negative prices.
    """

    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder

    def post(
        self,
        time_s: Ints | int,
        payer: np.ndarray | str,
        payee: np.ndarray | str,
        item: str,
        amount: Floats,
        energy_kwh: Floats | float = 0.0,
    ) -> None:
        """Enter one payment for each element of `amount`. Empty ones are left out."""
        if not np.isfinite(amount).all():
            raise ValueError(f"the amount of '{item}' from {payer} to {payee} is not finite")
        keep = (amount != 0) | (np.asarray(energy_kwh) != 0)
        if not keep.any():
            return
        reverse = amount < 0
        payers, payees = np.asarray(payer, dtype=object), np.asarray(payee, dtype=object)
        self._recorder.add(
            "ledger",
            time=np.broadcast_to(time_s, amount.shape)[keep],
            payer=np.where(reverse, payees, payers)[keep],
            payee=np.where(reverse, payers, payees)[keep],
            item=item,
            amount=np.abs(amount)[keep],
            energy_kwh=np.where(reverse, -energy_kwh, energy_kwh)[keep] + 0.0,
        )
