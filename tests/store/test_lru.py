"""What a process remembers stays within its budget."""

from upgrade_service.store.core.lru import LruCache


def test_the_least_recently_used_make_room_by_their_cost():
    cache = LruCache(budget=4)
    for flight in "abcdd":
        cache.keep(flight, flight.upper())
    cache.get("a")
    cache.keep("e", "E", cost=2)
    assert [cache.get(flight) for flight in "abcde"] == ["A", None, None, "D", "E"]


def test_a_value_beyond_the_budget_is_given_back_and_not_kept():
    cache = LruCache(budget=4)
    assert cache.keep("a", "A", cost=5) == "A"
    assert cache.get("a") is None
