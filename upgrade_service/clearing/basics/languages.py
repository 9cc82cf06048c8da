"""Language tags, as in BCP 47."""

import re

_TAG = re.compile(
    r"([a-z]{2,3})(-[a-z]{4})?(-[a-z]{2}|-[0-9]{3})?(-[a-z0-9]{5,8})?", re.ASCII | re.IGNORECASE
)
_ISO_639_1 = """
    aa ab ae af ak am an ar as av ay az ba be bg bi bm bn bo br bs ca ce ch co cr cs cu cv cy da de
    dv dz ee el en eo es et eu fa ff fi fj fo fr fy ga gd gl gn gu gv ha he hi ho hr ht hu hy hz ia
    id ie ig ii ik io is it iu ja jv ka kg ki kj kk kl km kn ko kr ks ku kv kw ky la lb lg li ln lo
    lt lu lv mg mh mi mk ml mn mr ms mt my na nb nd ne ng nl nn no nr nv ny oc oj om or os pa pi pl
    ps pt qu rm rn ro ru rw sa sc sd se sg si sk sl sm sn so sq sr ss st su sv sw ta te tg th ti tk
    tl tn to tr ts tt tw ty ug uk ur uz ve vi vo wa wo xh yi yo za zh zu
"""
# Older systems, such as Java's, still send these for Indonesian, Hebrew and Yiddish.
_FORMER_CODES = ("in", "iw", "ji")


def is_language_tag(text: str) -> bool:
    """Return whether text is a language tag, such as `fr` or `pt-BR`.

    A two-letter code must be in ISO 639-1, which catches a country's code, such as `jp`.
    """
    tag = _TAG.fullmatch(text)
    return tag is not None and (
        len(tag[1]) == 3 or tag[1].lower() in (*_ISO_639_1.split(), *_FORMER_CODES)
    )
