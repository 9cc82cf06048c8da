"""What a producer owes the service besides telling a sale at once.

The airline keeps all of them, unless a run neglects one to show what it prevents.
"""

from enum import StrEnum, auto


class Duty(StrEnum):
    # A sale to somebody who had cancelled goes with that cancellation.
    CANCELLATION_WITH_RESALE = auto()

    # The rest bind only a producer that sends `sold`, and no `bought`.

    # A `sold` goes with every cancellation that has lowered it.
    CANCELLATION_WITH_SOLD = auto()
    # Every revocation is answered with the passenger's ticket, even if none was reissued.
    RESTORE_ALWAYS = auto()
    # A sale to a past winner follows their restored ticket, and goes with it.
    RESTORATION_WITH_SALE = auto()
    # A winner who buys the awarded cabin outright is cancelled first.
    CANCEL_BEFORE_BUYING_AWARD = auto()
    # A reissue whose confirmation is refused is never sent.
    NO_REFUSED_REISSUE = auto()
