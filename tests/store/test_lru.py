"""What a process remembers stays within its budget."""

from upgrade_service.store.core.lru import LruCache


class Value(str):
    """Text that can be referred to weakly, as a flight can."""


def test_the_least_recently_used_make_room_by_their_cost():
    cache = LruCache(budget=4)
    for flight in "abcdd":
        cache.keep(flight, Value(flight.upper()))
    cache.get("a")
    cache.keep("e", Value("E"), cost=2)
    assert [cache.get(flight) for flight in "abcde"] == ["A", None, None, "D", "E"]


def test_a_value_beyond_the_budget_is_found_only_while_somebody_holds_it():
    cache = LruCache(budget=4)
    held = cache.keep("a", Value("A"), cost=5)
    assert cache.get("a") == held == "A"
    del held
    assert cache.get("a") is None
