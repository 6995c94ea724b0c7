"""What a header says about its column."""

import re
import unicodedata
from enum import Enum


class Topic(Enum):
    """Each pattern is sought in a header's words. The first topic that is found counts."""

    DATE = r"(?<!\bto )\b(dates?|dt|fecha)\b|(?<!to )(?<!\bto)(?<!candi)date$|datum|dato$"
    IDENTIFIER = (
        r"^id\b|\b(id|no|nr|num|number|numero|ref|reference|code|key|zip|postcode)$|nummer$"
        r"|^(claim|policy|event)(id|no|nr|num|number)$|^(policy|row|obs|rownames)$"
    )
    PERIOD = r"\b(year|yr|ay|uwy|uy|jahr|annee|ano|anno|jaar|month|quarter|qtr|period)$|^year\b"
    AMOUNT = (
        r"\b(amounts?|amt|claims|loss(es)?|paid|payments?|incurred|costs?|damages?|severity"
        r"|indemnity|premium|value|size|montant|cout|importe|importo|bedrag|eur|usd|gbp)\b|betrag"
    )
    OTHER = ""


def topic_of(header: str) -> Topic:
    words = _words(header)
    return next(topic for topic in Topic if re.search(topic.value, words))


def identifies_claims(header: str) -> bool:
    words = _words(header)
    about_claims = re.search(r"claim|loss|sinistre|siniestro|schaden?", words)
    return bool(about_claims) and topic_of(header) is Topic.IDENTIFIER


def _words(header: str) -> str:
    """`ClaimID`, `claim_id` and `Claim-Id` all give "claim id", and `#` gives "no"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).replace("#", " no ").replace("°", "o")
    plain = unicodedata.normalize("NFKD", spaced.casefold()).encode("ascii", "ignore").decode()
    return " ".join(re.findall("[a-z]+", plain))
