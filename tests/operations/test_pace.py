from upgrade_service.operations.runtime.threads import Pace


def test_only_a_small_flight_that_has_been_quick_is_worked_on_without_a_thread():
    pace = Pace()
    pace.note("known", 0.002)

    assert pace.is_quick("known", records=1000)
    assert not pace.is_quick("known", records=1001)
    assert not pace.is_quick("new", records=10)


def test_one_quick_piece_of_work_does_not_excuse_a_slow_flight():
    pace = Pace()
    pace.note("slow", 1.0)
    pace.note("slow", 0.001)

    assert not pace.is_quick("slow", records=10)
