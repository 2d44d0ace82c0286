from hil.rig.live.demo import demo_world


def test_the_demo_runs_on_the_embedded_broker_with_every_board_on_schedule():
    with demo_world() as world:
        world.advance(3)
        statuses = world.service.statuses()
        assert [(status.boards_online, status.boards_in_fallback) for status in statuses] == [(10, 0), (6, 0)]
        assert all(status.plan.start_slot == world.clock.slot() + 1 for status in statuses)
        assert not any(status.plan.fallback for status in statuses)
