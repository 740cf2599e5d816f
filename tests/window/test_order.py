def test_a_step_is_moved_by_its_warning_and_frozen(window):
    window("order.mended_and_frozen")
