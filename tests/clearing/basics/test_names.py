import re
from itertools import permutations
from random import Random
from unicodedata import normalize

import pytest

from upgrade_service.clearing.basics.names import Masker, mask

MASKS = {
    "SAM, M.": ["SAMUELS/MARIA", "samuels/maria mrs", "SAMUELS/MRSMARIA", "SAMUELS/MRINAL"],
    "PASSENGER": [None, "", "/", "123", "FNU/LNU", "王", "王/FNU"],
    "DOE, J.": ["DOE/MR JOHN", "DOE/MRJOHN", "DOE/JOHNMR", "DOE/PROF. DR. JO", "DOE/MISSJANE"],
    "DOE, D.": ["DOE/DREW", "DOE/DRAGAN"],
    "DOE, S.": ["DOE/MRSTEVEN", "DOE/MRSSARA"],
    "DOE": ["DOE/MR", "DOE", "MR DOE", "FNU/DOE", "DOE/FNU", "LNU/DOE MR", "DOE/FNUMR"],
    "OBR, A.": ["O'BRIEN/ANN"],
    "王*": ["王小明", "王/小明", "王/明", "王 明", "王\uff0f明", "王小明MR", "王明先生"],
    "김*": ["김민수", normalize("NFD", "김/민수")],
    "ヤ*": ["ヤマダ/タロウ", "ﾔﾏﾀﾞ/ﾀﾛｳ"],
    "WAN": ["WANG/明", "王小明 WANG"],
    "MÜL, É.": [normalize("NFD", "Müller/Élise")],
    "कुमार, सी.": ["कुमारन/सीता"],
    "ศรีสุ, เอ.": ["ศรีสุข/เอก"],
}


@pytest.mark.parametrize(("name", "shown"), [(n, m) for m, names in MASKS.items() for n in names])
def test_a_mask_shows_only_the_start_of_a_name(name, shown):
    assert mask(name) == shown


@pytest.mark.parametrize(
    "expected",
    [
        {"DOE/JOHN": "DOE, JO.", "DOE/JANE": "DOE, JA.", "ROE/JANE": "ROE, J."},
        {"SAMUELS/MARIA": "SAMU, M.", "SAMSON/MARIA": "SAMS, M."},
        {"DOE/JOHN": "DOE, JOH.", "DOE/JOAN": "DOE, JOA.", "DOE/JANE": "DOE, JA."},
        {"DOE/JOHN": "DOE, J. ●", "DOE/JOHN MR": "DOE, J. ■"},
        {"LI/YI": "LI, Y. ●", "LI/YUAN": "LI, YU."},
        {"LEE/JO": "LEE, J. ●", "LEE/JON": "LEE, J. ■"},
        {"王明": "王* ●", "王明华": "王* ■"},
        {"王小明": "王小*", "王大明": "王大*"},
        {"王明": "王* ■", "王伟先生": "王* ●"},
        {"": "PASSENGER ●", "?": "PASSENGER ■"},
    ],
)
def test_masks_differ_by_the_fewest_letters_in_any_order(expected):
    for order in permutations(expected):
        assert Masker().distinct({name: name for name in order}) == expected


def test_a_whole_flight_of_namesakes_is_told_apart_with_no_digit_and_no_more_letters():
    masks = Masker().distinct({f"P{n}": "DOE/JOHN" for n in range(2_000)}).values()

    assert len(set(masks)) == 2_000
    assert {"".join(filter(str.isalnum, shown)) for shown in masks} == {"DOEJ"}


@pytest.mark.parametrize("seed", range(20))
def test_a_mask_never_reads_as_another_passenger(seed):
    random = Random(seed)

    def word(shortest, longest):
        return "".join(random.choices("AB", k=random.randint(shortest, longest)))

    for _ in range(50):
        names = {f"P{n}": (word(3, 6), word(2, 5)) for n in range(random.randint(2, 12))}
        masks = Masker().distinct({who: "/".join(name) for who, name in names.items()})

        assert len(set(masks.values())) == len(names)
        for who, shown in masks.items():
            start, initial, shape = re.fullmatch(r"(\w+), (\w+)\.(.*)", shown).groups()
            fits = [
                other
                for other, (surname, given) in names.items()
                if surname.startswith(start) and given.startswith(initial)
            ]
            assert (start, initial) not in names.values(), (names, masks)
            assert who in fits
            assert bool(shape) == (len(fits) > 1), (names, masks)
